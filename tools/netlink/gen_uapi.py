#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0-or-later
"""Print the uapi header for the YAML netlink specification given."""

import sys
from typing import Any, Iterator, Optional

import yaml

Spec = dict[str, Any]


def c_name(*words: str) -> str:
    return "_".join(words).replace("-", "_").upper()


def comment(text: Optional[str]) -> str:
    return f"\t/* {text} */" if text else ""


def definition(item: Spec) -> Iterator[str]:
    if item["type"] == "const":
        yield f"#define {c_name('mcdata', item['name'])} {item['value']}"
        return
    prefix = item.get("name-prefix", f"mcdata-{item['name']}-").rstrip("-")
    yield ""
    yield f"enum {c_name('mcdata', item['name']).lower()} {{"
    for entry in item["entries"]:
        yield comment(entry["doc"])
        yield f"\t{c_name(prefix, entry['name'])},"
    yield ""
    yield f"\t__{c_name(prefix, 'count')}"
    yield "};"


def attribute_type(attr: Spec) -> str:
    words = [attr["type"]]
    if "byte-order" in attr:
        words.append(attr["byte-order"])
    if "enum" in attr:
        words.append("enum " + c_name("mcdata", attr["enum"]).lower())
    if "nested-attributes" in attr:
        words.append(c_name("mcdata-a", attr["nested-attributes"], "*"))
    if attr.get("multi-attr"):
        words.append("repeated")
    return ", ".join(words)


def numbered(prefix: str, members: list[tuple[str, str]]) -> Iterator[str]:
    yield ""
    yield "enum {"
    yield f"\t{c_name(prefix, 'unspec')},"
    for name, note in members:
        yield f"\t{c_name(prefix, name)},{comment(note)}"
    yield ""
    yield f"\t__{c_name(prefix, 'max')},"
    yield f"\t{c_name(prefix, 'max')} = __{c_name(prefix, 'max')} - 1"
    yield "};"


def header(spec: Spec) -> Iterator[str]:
    yield "/* SPDX-License-" "Identifier: GPL-2.0-only WITH " \
        "Linux-syscall-note */"
    yield "/* Made by \"make uapi\" from Documentation/netlink/mcdata.yaml,"
    yield " * which describes every command and attribute. Do not edit."
    yield " */"
    yield "#ifndef _UAPI_LINUX_MCDATA_H"
    yield "#define _UAPI_LINUX_MCDATA_H"
    yield ""
    yield "/* clang-format off */"
    yield f"#define MCDATA_FAMILY_NAME \"{spec['name']}\""
    yield "#define MCDATA_FAMILY_VERSION 1"
    for group in spec["mcast-groups"]["list"]:
        name = group["name"]
        yield f"#define {c_name('mcdata-mcgrp', name)} \"{name}\""
    yield ""
    for item in spec["definitions"]:
        yield from definition(item)
    for attrs in spec["attribute-sets"]:
        yield from numbered(f"mcdata-a-{attrs['name']}",
                            [(attr["name"], attribute_type(attr))
                             for attr in attrs["attributes"]])
    yield from numbered("mcdata-cmd", [(op["name"], "")
                                       for op in spec["operations"]["list"]])
    yield ""
    yield "/* clang-format on */"
    yield "#endif /* _UAPI_LINUX_MCDATA_H */"


def main() -> None:
    with open(sys.argv[1], encoding="utf-8") as source:
        print("\n".join(header(yaml.safe_load(source))))


if __name__ == "__main__":
    main()
