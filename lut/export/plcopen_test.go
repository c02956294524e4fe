package export_test

import (
	"bytes"
	"encoding/xml"
	"fmt"
	"os"
	"reflect"
	"strings"
	"testing"

	"github.com/ltune/ltune/lut"
	"github.com/ltune/ltune/lut/export"
)

// plcopenProject is what an importer reads of a PLCopen file.
type plcopenProject struct {
	XMLName xml.Name `xml:"http://www.plcopen.org/xml/tc6_0201 project"`
	Units   []struct {
		Name     string      `xml:"name,attr"`
		Kind     string      `xml:"pouType,attr"`
		Result   plcopenType `xml:"interface>returnType"`
		Inputs   plcopenList `xml:"interface>inputVars"`
		Outputs  plcopenList `xml:"interface>outputVars"`
		External plcopenList `xml:"interface>externalVars"`
		Body     string      `xml:"body>ST>p"`

		Locals []plcopenList `xml:"interface>localVars"`
	} `xml:"types>pous>pou"`
	Globals        plcopenList `xml:"instances>configurations>configuration>globalVars"`
	CODESYSGlobals plcopenList `xml:"addData>data>globalVars"`
}

type plcopenList struct {
	Constant  bool `xml:"constant,attr"`
	Variables []struct {
		Name   string      `xml:"name,attr"`
		Type   plcopenType `xml:"type"`
		Values []struct {
			Text string `xml:"value,attr"`
		} `xml:"initialValue>arrayValue>value>simpleValue"`
	} `xml:"variable"`
}

type plcopenType struct {
	Elementary struct{ XMLName xml.Name } `xml:",any"`
	Base       *plcopenType               `xml:"array>baseType"`
	Dimension  struct {
		Lower string `xml:"lower,attr"`
		Upper string `xml:"upper,attr"`
	} `xml:"array>dimension"`
}

func (t plcopenType) String() string {
	if t.Base == nil {
		return t.Elementary.XMLName.Local
	}
	return fmt.Sprintf("ARRAY[%s..%s] OF %s", t.Dimension.Lower, t.Dimension.Upper, t.Base)
}

func (l plcopenList) asST(heading string) string {
	if l.Variables == nil {
		return ""
	}
	if l.Constant {
		heading += " CONSTANT"
	}
	lines := []string{heading}
	for _, v := range l.Variables {
		var values []string
		for _, value := range v.Values {
			values = append(values, value.Text)
		}
		line := v.Name + " : " + v.Type.String()
		if values != nil {
			line += " := [" + strings.Join(values, ", ") + "]"
		}
		lines = append(lines, line+";")
	}
	return strings.Join(lines, "\n") + "\nEND_VAR\n"
}

// asST gives the text that an importer hands to its compiler.
func (p plcopenProject) asST() string {
	text := p.Globals.asST("VAR_GLOBAL")
	for _, unit := range p.Units {
		kind, result := "FUNCTION_BLOCK", ""
		if unit.Kind == "function" {
			kind, result = "FUNCTION", " : "+unit.Result.String()
		}
		text += kind + " " + unit.Name + result + "\n" + unit.Inputs.asST("VAR_INPUT") + unit.Outputs.asST("VAR_OUTPUT")
		for _, locals := range unit.Locals {
			text += locals.asST("VAR")
		}
		text += unit.External.asST("VAR_EXTERNAL") + unit.Body + "END_" + kind + "\n"
	}
	return text
}

func importPLCopen(t *testing.T, table *lut.Table) (project plcopenProject) {
	must(t, xml.Unmarshal(written(t, table, export.PLCopen, export.Options{}), &project))
	return project
}

// blockLookup calls the function block once, and reads its outputs.
func blockLookup(table *lut.Table, units map[string]*stUnit) plcLookup {
	block := units[plcName(table, "LOOKUP")]
	return func(point []float64) func(string) float64 {
		block.call(point...)
		return block.output
	}
}

func TestPLCopenAgreesWithLookup(t *testing.T) {
	for _, table := range fixtures(t) {
		if table.Len() > 2000 {
			continue // slow to read, and the statements are those of Structured Text
		}
		project := importPLCopen(t, table)
		if !reflect.DeepEqual(project.Globals, project.CODESYSGlobals) {
			t.Errorf("%q: CODESYS gets other constants", table.Name())
		}
		checkPLC(t, table, export.PLCopen, blockLookup(table, parseST(project.asST())))
	}
}

func TestPLCopenHoldsTheTableOnce(t *testing.T) {
	table := smallTable(t)
	// Two counts, five breakpoints, and l_t and l_e at six nodes.
	if got, want := footprint(t, table, export.PLCopen, export.Options{}).Bytes, 4*(2+5+2*6); got != want {
		t.Errorf("the data has %d bytes, want %d", got, want)
	}
	if text := importPLCopen(t, table).asST(); strings.Contains(text, "VAR CONSTANT") {
		t.Errorf("a unit has constants of its own, which a runtime may copy at each call:\n%s", text)
	}
}

func TestPLCopenGoldenFile(t *testing.T) {
	const path = "testdata/golden/line_3.xml"
	got := written(t, smallTable(t), export.PLCopen, export.Options{})
	if *updateGolden {
		must(t, os.WriteFile(path, got, 0o600))
	}
	want, err := os.ReadFile(path)
	must(t, err)
	if !bytes.Equal(got, want) {
		t.Errorf("%s has changed; if that is meant, run go test -update, and validate it as docs/plc.md says", path)
	}
}
