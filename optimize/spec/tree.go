package spec

import (
	"bytes"
	"encoding/json"
	"fmt"

	"github.com/ltune/ltune/sim/param"
)

// Limits of a spec's text. YAML's is lower because its parser needs some hundred
// times the text's size; JSON's holds the largest spec that a table can store.
const (
	maxYAMLBytes  = 512 << 10
	maxJSONBytes  = 64 << 20
	maxSpecValues = 4_000_000
	maxSpecDepth  = 16
)

type nodeKind uint8

const (
	nullNode nodeKind = iota
	scalarNode
	listNode
	mapNode
)

// treeNode is a value of a spec as it was written, in YAML or JSON. Scalars stay
// text, so that package param alone decides what 010, 1e3 or "no" mean.
type treeNode struct {
	kind  nodeKind
	line  int
	text  string
	items []*treeNode // a list's items, or a map's keys and values in turn
}

// sourceName names a spec in messages.
type sourceName string

func (s sourceName) errorf(line int, format string, args ...any) error {
	return param.Invalidf("%s:%d: %w", s, line, fmt.Errorf(format, args...))
}

func (s sourceName) tooDeep(line int) error {
	return s.errorf(line, "nested deeper than the limit of %d levels; a spec needs five at most", maxSpecDepth)
}

func (s sourceName) tooManyValues(line int) error {
	return s.errorf(line, "more than the limit of %d values; is this a spec?", maxSpecValues)
}

// parse leaves faulty JSON to the YAML parser, which takes comments and trailing commas too.
func (s sourceName) parse(text []byte) (*treeNode, error) {
	if json.Valid(text) {
		p := jsonParser{source: s, text: text, decoder: json.NewDecoder(bytes.NewReader(text)), line: 1}
		p.decoder.UseNumber()
		return p.value(0)
	}
	if len(text) > maxYAMLBytes {
		return nil, param.Invalidf("%s: not valid JSON, and larger than the limit of %d bytes for YAML; put measured samples in a file of their own",
			s, maxYAMLBytes)
	}
	return s.parseYAML(string(text))
}

type jsonParser struct {
	source       sourceName
	text         []byte
	decoder      *json.Decoder
	offset       int64 // the end of the last token
	line, values int
}

func (p *jsonParser) next() (json.Token, error) {
	token, err := p.decoder.Token()
	start := p.offset
	p.offset = p.decoder.InputOffset()
	p.line += bytes.Count(p.text[start:p.offset], []byte("\n"))
	return token, err
}

func (p *jsonParser) value(depth int) (*treeNode, error) {
	token, err := p.next()
	switch p.values++; {
	case err != nil:
		return nil, p.source.errorf(p.line, "%w", err)
	case depth > maxSpecDepth:
		return nil, p.source.tooDeep(p.line)
	case p.values > maxSpecValues:
		return nil, p.source.tooManyValues(p.line)
	}
	node := &treeNode{line: p.line}
	switch token {
	case nil:
		return node, nil
	case json.Delim('['):
		node.kind = listNode
	case json.Delim('{'):
		node.kind = mapNode
	default:
		node.kind, node.text = scalarNode, fmt.Sprint(token)
		return node, nil
	}
	for p.decoder.More() {
		item, err := p.value(depth + 1)
		if err != nil {
			return nil, err
		}
		node.items = append(node.items, item)
	}
	_, err = p.next()
	return node, err
}
