// SPDX-License-Identifier: GPL-2.0-or-later
/* mcdata-info (TS 24.282, annex D.1) and resource-lists (RFC 4826). */
#include "proto/xml.h"
#include "sip/envelope.h"
#include "sip/verdict.h"

#define INFO_NAMESPACE "urn:3gpp:ns:mcdataInfo:1.0"
#define LIST_NAMESPACE "urn:ietf:params:xml:ns:resource-lists"
#define DOCUMENT_MAX 16384
#define URI "mcdataURI"
#define TO_ALIAS "call-to-functional-alias-ind"
#define AT(member) offsetof(struct envelope, member)

/* In the order of the schema. */
static const struct element {
	const char *name;
	size_t offset;
	const char *wrapper; /* the child that has the text, if one does */
	bool extension; /* it is in anyExt */
} elements[ENVELOPE_TEXTS - 1] = {
	{ "mcdata-request-uri", AT(request_uri), URI, false },
	{ "mcdata-calling-user-id", AT(calling_user), URI, false },
	{ "mcdata-calling-group-id", AT(calling_group), URI, false },
	{ "mcdata-client-id", AT(client_id), "mcdataString", false },
	{ "functional-alias-URI", AT(alias), URI, true },
	{ "called-functional-alias-URI", AT(called_alias), URI, true },
	{ "user-requested-priority", AT(priority), NULL, true },
	{ "application-data", AT(application_data), NULL, true },
};

/* Frees a document whose root is not @name. */
static xmlNode *parse(struct span text, const char *namespace, const char *name,
		      struct refusal *r)
{
	struct fault fault;
	xmlNode *root = xml_parse(text, DOCUMENT_MAX, namespace, &fault);

	if (root && xml_is(root, name))
		return root;
	refuse(r, 400, 0, "%s: %s", name,
	       root ? "the root element is another" : fault.text);
	if (root)
		xml_free(root);
	return NULL;
}

static bool take_element(struct envelope *e, size_t index, xmlNode *params,
			 struct refusal *r)
{
	const struct element *el = &elements[index];
	xmlNode *parent = el->extension ? xml_child(params, "anyExt") : params;
	xmlNode *node = xml_child(parent, el->name), *inner;
	char *text;

	if (!node)
		return true;
	if (xml_next(node))
		return refuse(r, 400, 0, "mcdata-info has two %s", el->name);
	inner = el->wrapper ? xml_child(node, el->wrapper) : NULL;
	text = span_dup(xml_text(inner ? inner : node));
	e->texts[index] = text;
	*(const char **)((char *)e + el->offset) = text;
	if (span_is(span_of(el->wrapper), URI) && !uri_fits(text))
		return refuse(r, 400, 0, "%s is encrypted, or not a URI",
			      el->name);
	return true;
}

bool info_parse(struct envelope *e, struct refusal *r)
{
	xmlNode *root = parse(e->info, INFO_NAMESPACE, "mcdatainfo", r);
	xmlNode *params = xml_child(root, "mcdata-Params");
	xmlNode *type = xml_child(params, "request-type");
	bool ok = true;

	if (!root)
		return false;
	e->service = service_by_request_type(xml_text(type), &e->for_group);
	if (type && !e->service)
		ok = refuse(r, 403, 0, "the request-type is not supported");
	for (size_t i = 0; ok && i < ARRAY_SIZE(elements); i++)
		ok = take_element(e, i, params, r);
	e->to_alias = xml_boolean(xml_child(xml_child(params, "anyExt"),
					    TO_ALIAS)) > 0;
	xml_free(root);
	return ok;
}

bool list_parse(struct envelope *e, struct refusal *r)
{
	xmlNode *root = parse(e->list, LIST_NAMESPACE, "resource-lists", r);
	xmlNode *list = xml_child(root, "list");
	xmlNode *entry = xml_child(list, "entry");
	char **target = &e->texts[ENVELOPE_TEXTS - 1];

	if (!root)
		return false;
	if (entry && !xml_next(entry) && !xml_next(list) &&
	    !xml_child(list, "list")) {
		xmlChar *uri = xmlGetNoNsProp(entry, BAD_CAST "uri");

		*target = span_dup(span_trim(span_of((char *)uri)));
		xmlFree(uri);
	}
	xml_free(root);
	e->target = *target;
	return !e->target || uri_fits(e->target) ||
	       refuse(r, 400, 0, "the entry of resource-lists is not a URI");
}

static void put_elements(const struct envelope *e, bool extensions,
			 struct buf *out)
{
	for (size_t i = 0; i < ARRAY_SIZE(elements); i++) {
		const struct element *el = &elements[i];
		const char *text =
			*(const char *const *)((const char *)e + el->offset);

		if (!text || el->extension != extensions)
			continue;
		if (el->wrapper)
			buf_printf(out, "<%s type=\"Normal\">\n", el->name);
		xml_put_text(out, 0, el->wrapper ? el->wrapper : el->name,
			     text);
		if (el->wrapper)
			buf_printf(out, "</%s>\n", el->name);
	}
}

void info_build(const struct envelope *e, struct buf *out)
{
	struct buf more = {};

	buf_str(out, XML_DECLARATION "<mcdatainfo xmlns=\"" INFO_NAMESPACE
				     "\">\n<mcdata-Params>\n");
	if (e->service)
		xml_put_text(out, 0, "request-type",
			     e->service->request_types[e->for_group]);
	put_elements(e, false, out);
	put_elements(e, true, &more);
	if (e->to_alias)
		xml_put_text(&more, 0, TO_ALIAS, "true");
	if (more.n)
		buf_printf(out, "<anyExt>\n%s</anyExt>\n", buf_cstr(&more));
	buf_str(out, "</mcdata-Params>\n</mcdatainfo>\n");
	buf_free(&more);
}

void list_build(const struct envelope *e, struct buf *out)
{
	buf_str(out, XML_DECLARATION "<resource-lists xmlns=\"" LIST_NAMESPACE
				     "\">\n<list>\n<entry uri=\"");
	for (const char *c = e->target; *c; c++) {
		if (strchr("<&\"", *c))
			buf_printf(out, "&#%d;", *c);
		else
			buf_byte(out, *c);
	}
	buf_str(out, "\"/>\n</list>\n</resource-lists>\n");
}
