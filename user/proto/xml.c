// SPDX-License-Identifier: GPL-2.0-or-later
#include <libxml/parser.h>
#include <libxml/parserInternals.h>
#include <pthread.h>

#include "proto/hex.h"
#include "proto/secret.h"
#include "proto/xml.h"

#define OPTIONS                                                       \
	(XML_PARSE_NONET | XML_PARSE_NOCDATA | XML_PARSE_IGNORE_ENC | \
	 XML_PARSE_NOERROR | XML_PARSE_NOWARNING)

static void say_nothing(void *context, const char *fmt, ...)
{
}

static void start(void)
{
	xmlMemSetup(secret_free, xmalloc, secret_realloc, xstrdup);
	xmlThrDefSetGenericErrorFunc(NULL, say_nothing);
	xmlInitParser();
	xmlSetGenericErrorFunc(NULL, say_nothing);
}

static void refuse_dtd(void *context, const xmlChar *name,
		       const xmlChar *public_id, const xmlChar *system_id)
{
	xmlParserCtxt *parser = context;

	fault_set(parser->_private, "XML with a DOCTYPE is not accepted");
	parser->wellFormed = 0;
	xmlStopParser(parser);
}

/* The parser's own message would quote the document, which may be a key. */
static void note_error(void *context, xmlError *error)
{
	xmlParserCtxt *parser = context;
	struct fault *fault = parser->_private;

	if (error->level != XML_ERR_FATAL || *fault->text)
		return;
	fault_set(fault, "line %d: not well-formed XML in UTF-8", error->line);
}

static size_t count(struct span text, char c)
{
	size_t n = 0;

	for (size_t i = 0; i < text.n; i++)
		n += text.p[i] == c;
	return n;
}

static bool within_limits(struct span text, size_t limit, struct fault *fault)
{
	if (text.n > limit)
		return reject(fault, "the XML has more than %zu octets", limit);
	if (!text.n || text.p[0] != '<' || count(text, '\0'))
		return reject(fault, "not XML in UTF-8");
	if (count(text, '<') > XML_TAGS_MAX)
		return reject(fault, "the XML has more than %d tags",
			      XML_TAGS_MAX);
	if (count(text, '=') > XML_ATTRIBUTES_MAX)
		return reject(fault, "the XML has more than %d attributes",
			      XML_ATTRIBUTES_MAX);
	return true;
}

static xmlDoc *read_document(struct span text, struct fault *fault)
{
	xmlParserCtxt *parser = must(xmlNewParserCtxt());
	xmlDoc *doc;

	fault->text[0] = '\0';
	parser->_private = fault;
	parser->sax->internalSubset = refuse_dtd;
	parser->sax->serror = note_error;
	doc = xmlCtxtReadMemory(parser, text.p, text.n, NULL, "UTF-8", OPTIONS);
	xmlFreeParserCtxt(parser);
	if (doc && !*fault->text)
		return doc;
	if (!*fault->text)
		fault_set(fault, "not well-formed XML");
	xmlFreeDoc(doc);
	return NULL;
}

xmlNode *xml_parse(struct span text, size_t limit, const char *namespace,
		   struct fault *fault)
{
	static pthread_once_t once = PTHREAD_ONCE_INIT;
	xmlNode *root;
	xmlDoc *doc;

	pthread_once(&once, start);
	span_skip(&text, "\xef\xbb\xbf");
	text = span_trim(text);
	if (!within_limits(text, limit, fault))
		return NULL;
	doc = read_document(text, fault);
	if (!doc)
		return NULL;
	root = xmlDocGetRootElement(doc);
	if (root && root->ns && xmlStrEqual(root->ns->href, BAD_CAST namespace))
		return root;
	fault_set(fault, "the XML is not in the namespace %s", namespace);
	xmlFreeDoc(doc);
	return NULL;
}

void xml_free(xmlNode *root)
{
	xmlFreeDoc(root->doc);
}

bool xml_is(const xmlNode *node, const char *name)
{
	return xmlStrEqual(node->name, BAD_CAST name);
}

static xmlNode *find(xmlNode *node, const char *name)
{
	for (; node; node = node->next) {
		if (node->type == XML_ELEMENT_NODE && xml_is(node, name) &&
		    node->ns &&
		    xmlStrEqual(node->ns->href, node->parent->ns->href))
			break;
	}
	return node;
}

xmlNode *xml_child(const xmlNode *parent, const char *name)
{
	return parent ? find(parent->children, name) : NULL;
}

xmlNode *xml_next(const xmlNode *node)
{
	return find(node->next, (const char *)node->name);
}

struct span xml_text(xmlNode *node)
{
	if (!node || xmlFirstElementChild(node))
		return NO_SPAN;
	if (!node->children)
		return span_of("");
	/* Comments split the text. Join it, where the document will free it. */
	if (node->children->next || node->children->type != XML_TEXT_NODE) {
		xmlChar *whole = must(xmlNodeGetContent(node));

		xmlNodeSetContent(node, NULL);
		xmlAddChild(node, must(xmlNewText(whole)));
		xmlFree(whole);
	}
	return span_trim(span_of((const char *)node->children->content));
}

int xml_boolean(xmlNode *node)
{
	struct span text = xml_text(node);

	if (span_is(text, "true") || span_is(text, "1"))
		return 1;
	return span_is(text, "false") || span_is(text, "0") ? 0 : -1;
}

void xml_put_line(struct buf *out, int depth, const char *markup)
{
	buf_printf(out, "%*s%s\n", 2 * depth, "", markup);
}

static void put_start(struct buf *out, int depth, const char *name)
{
	buf_printf(out, "%*s<%s>", 2 * depth, "", name);
}

static void put_end(struct buf *out, const char *name)
{
	buf_printf(out, "</%s>\n", name);
}

void xml_put_text(struct buf *out, int depth, const char *name,
		  const char *text)
{
	put_start(out, depth, name);
	for (; *text; text++) {
		if (strchr("<>&", *text))
			buf_printf(out, "&#%d;", *text);
		else
			buf_byte(out, *text);
	}
	put_end(out, name);
}

void xml_put_number(struct buf *out, int depth, const char *name,
		    uint64_t value)
{
	put_start(out, depth, name);
	buf_u64(out, value);
	put_end(out, name);
}

void xml_put_hex(struct buf *out, int depth, const char *name, const void *data,
		 size_t len)
{
	put_start(out, depth, name);
	hex_put(out, data, len);
	put_end(out, name);
}
