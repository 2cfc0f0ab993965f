/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * XML from strangers. There is no DTD, so no entity and no network access, and
 * what the parser allocates is wiped. Elements are known by their local name
 * in the namespace of their parent; all others are ignored.
 */
#ifndef PROTO_XML_H
#define PROTO_XML_H

#include <libxml/tree.h>

#include "proto/buf.h"
#include "proto/fault.h"

/* The parser's time grows with the product of these. */
#define XML_TAGS_MAX 65536
#define XML_ATTRIBUTES_MAX 2048

#define XML_DECLARATION "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n"

#define xml_for_each(node, parent, name)                    \
	for (xmlNode *node = xml_child(parent, name); node; \
	     node = xml_next(node))

/* The root of the UTF-8 document @text, if it is in @namespace; or NULL. */
xmlNode *xml_parse(struct span text, size_t limit, const char *namespace,
		   struct fault *fault);
void xml_free(xmlNode *root);

bool xml_is(const xmlNode *node, const char *name);
/* @parent may be NULL. */
xmlNode *xml_child(const xmlNode *parent, const char *name);
xmlNode *xml_next(const xmlNode *node);
/* Trimmed, and owned by the document. Absent unless @node has only text. */
struct span xml_text(xmlNode *node);
/* An xs:boolean: 0, 1, or -1 for anything else. */
int xml_boolean(xmlNode *node);

/* Each writes one line, indented by @depth. */
void xml_put_line(struct buf *out, int depth, const char *markup);
void xml_put_text(struct buf *out, int depth, const char *name,
		  const char *text);
void xml_put_number(struct buf *out, int depth, const char *name,
		    uint64_t value);
void xml_put_hex(struct buf *out, int depth, const char *name, const void *data,
		 size_t len);

#endif
