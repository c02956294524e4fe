package spec

import (
	"errors"
	"regexp"
	"strings"

	"github.com/goccy/go-yaml"
	"github.com/goccy/go-yaml/ast"
	"github.com/goccy/go-yaml/lexer"
	"github.com/goccy/go-yaml/parser"
	"github.com/goccy/go-yaml/token"

	"github.com/ltune/ltune/sim/param"
)

// yamlConverter makes tree nodes. An alias shares its anchor's node and is never
// expanded, so nested aliases cannot blow up.
type yamlConverter struct {
	source  sourceName
	anchors map[string]*treeNode
	merged  int
}

// What word processors, web pages and JSON editors add to pasted text.
var (
	typography   = strings.NewReplacer("\u00a0", " ", "\u202f", " ", "\u2212", "-")
	foreignLines = regexp.MustCompile("(?m)^(```| *//).*$")
)

func (s sourceName) parseYAML(text string) (root *treeNode, err error) {
	defer func() {
		if recover() != nil {
			err = param.Invalidf("%s: not valid YAML; check its brackets, quotes and indentation", s)
		}
	}()
	tokens := lexer.Tokenize(typography.Replace(foreignLines.ReplaceAllString(text, "")))
	if err := s.checkTokens(tokens); err != nil {
		return nil, err
	}
	file, err := parser.Parse(tokens, 0, parser.AllowDuplicateMapKey()) // the decoder has the better message
	if err != nil {
		return nil, s.syntaxError(err, text)
	}
	root = &treeNode{line: 1}
	c := yamlConverter{source: s, anchors: map[string]*treeNode{}}
	for _, document := range file.Docs {
		if _, directive := document.Body.(*ast.DirectiveNode); directive || document.Body == nil {
			continue
		}
		if root.kind != nullNode {
			return nil, s.errorf(document.Body.GetToken().Position.Line, "a second YAML document starts here; keep one spec in a file")
		}
		if root, err = c.convert(document.Body); err != nil {
			return nil, err
		}
	}
	return root, nil
}

func (s sourceName) syntaxError(err error, text string) error {
	var syntax yaml.Error
	if !errors.As(err, &syntax) || syntax.GetToken() == nil {
		return param.Invalidf("%s: not valid YAML: %w", s, err)
	}
	if before, _, found := strings.Cut(text, "\n\t"); found {
		return s.errorf(strings.Count(before, "\n")+2, "the line is indented with a tab; YAML takes spaces only")
	}
	return s.errorf(syntax.GetToken().Position.Line, "not valid YAML: %.200s; check the brackets, quotes and indentation, and that a space follows each colon",
		syntax.GetMessage())
}

// checkTokens refuses what would cost the parser quadratic time and memory: deep
// nesting, long keys, and very many keys or documents.
func (s sourceName) checkTokens(tokens token.Tokens) error {
	const longestKey, mostKeys = 100, 10_000 // the most groups, with all their keys, have 9,000
	var brackets, dashes, keys int
	for _, t := range tokens {
		switch t.Type {
		case token.SequenceStartType, token.MappingStartType:
			brackets++
		case token.SequenceEndType, token.MappingEndType:
			brackets = max(0, brackets-1)
		case token.SequenceEntryType:
			dashes++
		case token.MappingKeyType:
			dashes, keys = dashes+1, keys+1
		case token.DocumentHeaderType, token.DocumentEndType:
			keys++
		case token.MappingValueType:
			if keys++; t.Prev != nil && len(t.Prev.Value) > longestKey {
				return s.errorf(t.Position.Line, "%.40q… is too long for a key; is this a spec?", t.Prev.Value)
			}
		}
		if keys > mostKeys {
			return s.errorf(t.Position.Line, "more than the limit of %d keys; is this a spec?", mostKeys)
		}
		if brackets+dashes > maxSpecDepth || t.Position.IndentLevel > 4*maxSpecDepth {
			return s.tooDeep(t.Position.Line)
		}
		if t.Next != nil && t.Next.Position.Line != t.Position.Line {
			dashes = 0
		}
	}
	return nil
}

func (c *yamlConverter) convert(from ast.Node) (*treeNode, error) {
	line := from.GetToken().Position.Line
	switch from := from.(type) {
	case *ast.NullNode, *ast.CommentGroupNode:
		return &treeNode{line: line}, nil
	case *ast.TagNode:
		return c.convert(from.Value)
	case *ast.MappingKeyNode:
		return c.convert(from.Value)
	case *ast.AnchorNode:
		node, err := c.convert(from.Value)
		c.anchors[from.Name.GetToken().Value] = node
		return node, err
	case *ast.AliasNode:
		name := from.Value.GetToken().Value
		if node, ok := c.anchors[name]; ok {
			return node, nil
		}
		return nil, c.source.errorf(line, "alias *%s has no anchor; define &%[1]s above it, or put the text in quotes", name)
	case *ast.MappingNode:
		return c.convertMap(line, from.Values)
	case *ast.MappingValueNode:
		return c.convertMap(line, []*ast.MappingValueNode{from})
	case *ast.SequenceNode:
		return c.convertList(line, from)
	case *ast.LiteralNode:
		return &treeNode{kind: scalarNode, line: line, text: strings.TrimSpace(from.Value.Value)}, nil
	}
	return &treeNode{kind: scalarNode, line: line, text: from.GetToken().Value}, nil
}

func (c *yamlConverter) convertList(line int, from *ast.SequenceNode) (*treeNode, error) {
	if err := c.checkCommas(from); err != nil {
		return nil, err
	}
	list := &treeNode{kind: listNode, line: line}
	for _, value := range from.Values {
		item, err := c.convert(value)
		if err != nil {
			return nil, err
		}
		list.items = append(list.items, item)
	}
	return list, nil
}

var (
	wholeNumber = regexp.MustCompile(`^\d+$`)
	decimals    = regexp.MustCompile(`^\d[^.]*$`)
)

// checkCommas refuses [2,5/s, 4/s], which YAML reads as three values and its author as two.
func (c *yamlConverter) checkCommas(list *ast.SequenceNode) error {
	var suspect *token.Token
	spaced := false
	for i := 1; list.IsFlowStyle && i < len(list.Values); i++ {
		before, after := list.Values[i-1].GetToken(), list.Values[i].GetToken()
		if strings.TrimLeft(after.Origin, " \n") != after.Origin {
			spaced = true
		} else if suspect == nil && wholeNumber.MatchString(before.Value) && decimals.MatchString(after.Value) {
			suspect = before
		}
	}
	if suspect == nil || !spaced {
		return nil
	}
	return c.source.errorf(suspect.Position.Line, "the comma in %s,%s is ambiguous; write %[1]s.%[2]s for one value, or %[1]s, %[2]s for two",
		suspect.Value, suspect.Next.Next.Value)
}

func (c *yamlConverter) convertMap(line int, pairs []*ast.MappingValueNode) (*treeNode, error) {
	node := &treeNode{kind: mapNode, line: line}
	var bases []*treeNode
	for _, pair := range pairs {
		key, err := c.convert(pair.Key)
		if err != nil {
			return nil, err
		}
		value, err := c.convert(pair.Value)
		switch {
		case err != nil:
			return nil, err
		case !pair.Key.IsMergeKey():
			node.items = append(node.items, key, value)
		case value.kind == listNode:
			bases = append(bases, value.items...)
			c.merged += len(value.items)
		default:
			bases = append(bases, value)
		}
		if c.merged > maxSpecValues {
			return nil, c.source.tooManyValues(line)
		}
	}
	return node, c.merge(node, bases)
}

// merge adds the keys that "<<: *base" brings, unless the map has its own.
func (c *yamlConverter) merge(node *treeNode, bases []*treeNode) error {
	has := map[string]bool{}
	for i := 0; bases != nil && i < len(node.items); i += 2 {
		has[param.Canonical(node.items[i].text)] = true
	}
	for _, base := range bases {
		if base.kind != mapNode {
			return c.source.errorf(node.line, "<< merges a set of keys; give it the alias of one")
		}
		if c.merged += len(base.items); c.merged > maxSpecValues {
			return c.source.tooManyValues(node.line)
		}
		for i := 0; i < len(base.items); i += 2 {
			if name := param.Canonical(base.items[i].text); !has[name] {
				has[name] = true
				node.items = append(node.items, base.items[i], base.items[i+1])
			}
		}
	}
	return nil
}
