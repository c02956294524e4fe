package dbc

import (
	"errors"
	"fmt"
	"reflect"
	"strings"
	"testing"

	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"

	"github.com/ltune/ltune/sim/param"
	"github.com/ltune/ltune/sim/traffic/reader"
)

const definitions = `
BA_DEF_ BO_ "GenMsgCycleTime" INT 0 65535;
BA_DEF_ BO_ "GenMsgSendType" ENUM "FixedPeriodic","Event","EventPeriodic","IfActive","NoMsgSendType";
BA_DEF_ SG_ "GenSigSendType" ENUM "Cyclic","OnChange","IfActive";
BA_DEF_ BO_ "VFrameFormat" ENUM "StandardCAN","ExtendedCAN","reserved","J1939PG","StandardCAN_FD";
BA_DEF_ BO_ "CANFD_BRS" ENUM "0","1";
BA_DEF_DEF_ "GenMsgSendType" "NoMsgSendType";
`

func TestMessages(t *testing.T) {
	const head = "BO_ 256 M: 8 A\n SG_ S : 0|8@1+ (1,0) [0|255] \"\" B\n"
	const cyclic = head + `BA_ "GenMsgCycleTime" BO_ 256 100;` + "\n"
	for name, c := range map[string]struct {
		text   string
		change func(m *Message)
	}{
		"no attributes":      {head, func(*Message) {}},
		"a cycle":            {cyclic, func(m *Message) { m.Cycle = 100 }},
		"a default cycle":    {head + `BA_DEF_DEF_ "GenMsgCycleTime" 50;`, func(m *Message) { m.Cycle = 50 }},
		"a fraction":         {head + `BA_ "GenMsgCycleTime" BO_ 256 2.5;`, func(m *Message) { m.Cycle = 2.5 }},
		"a number in quotes": {head + `BA_ "genmsgcycletime" BO_ 256 "20";`, func(m *Message) { m.Cycle = 20 }},
		"an event":           {cyclic + `BA_ "GenMsgSendType" BO_ 256 1; BA_ "GenMsgDelayTime" BO_ 256 5;`, func(m *Message) { m.MinGap = 5 }},
		"cyclic and event":   {cyclic + `BA_ "GenMsgSendType" BO_ 256 2;`, func(m *Message) { m.Cycle, m.OnChange = 100, true }},
		"if active":          {cyclic + `BA_ "GenMsgSendType" BO_ 256 3;`, func(m *Message) { m.Cycle, m.IfActive = 100, true }},
		"a signal on change": {cyclic + `BA_ "GenSigSendType" SG_ 256 S 1;`, func(m *Message) { m.Cycle, m.OnChange = 100, true }},
		"a faster cycle": {cyclic + "BA_ \"GenSigSendType\" SG_ 256 S 2;\nBA_ \"GenMsgCycleTimeFast\" BO_ 256 10;",
			func(m *Message) { m.Cycle, m.OnChange = 100, true }},
		"signals on change by default": {cyclic + `BA_DEF_DEF_ "GenSigSendType" "OnChange";`, func(m *Message) { m.Cycle, m.OnChange = 100, true }},
		"but not this one":             {cyclic + "BA_DEF_DEF_ \"GenSigSendType\" \"OnChange\";\nBA_ \"GenSigSendType\" SG_ 256 S 0;", func(m *Message) { m.Cycle = 100 }},
		"CAN FD": {head + "BA_ \"VFrameFormat\" BO_ 256 4;\nBA_ \"CANFD_BRS\" BO_ 256 1;",
			func(m *Message) { m.FD, m.Switch = true, SwitchOn }},
		"CAN FD by its length": {"BO_ 256 M: 64 A", func(m *Message) { m.FD, m.Bytes = true, 64 }},
		"J1939": {"BO_ 2566844672 M: 20 A\nBA_ \"VFrameFormat\" BO_ 2566844672 3;",
			func(m *Message) { m.ID, m.Bytes, m.J1939 = reader.CANID{ID: 0x18FEF100, Extended: true}, 20, true }},
		"an extended id without its mark": {"BO_ 4096 M: 8 A\nBA_ \"GenMsgCycleTime\" BO_ 4096 10;",
			func(m *Message) { m.ID, m.Cycle = reader.CANID{ID: 4096, Extended: true}, 10 }},
		"more senders":      {head + "BO_TX_BU_ 256 : A,C;", func(m *Message) { m.Senders = []string{"A", "C"} }},
		"no sender":         {"BO_ 256 M: 8", func(m *Message) { m.Senders = nil }},
		"unusual names":     {"BO_ 256 4x4_Tür : 8 Gerät", func(m *Message) { m.Name, m.Senders = "4x4_Tür", []string{"Gerät"} }},
		"a long name":       {head + `BA_ "SystemMessageLongSymbol" BO_ 256 "Longer";`, func(m *Message) { m.Name = "Longer" }},
		"a broken signal":   {head + " SG_ T : what", func(*Message) {}},
		"a wrapped line":    {head + "BA_ \"GenMsgCycleTime\"\n BO_ 256\n 10;", func(m *Message) { m.Cycle = 10 }},
		"a missing end":     {"BA_ \"GenMsgCycleTime\" BO_ 256 10\n" + head, func(m *Message) { m.Cycle = 10 }},
		"odd comments":      {"CM_ \"a 5\" wheel\";\nCM_ \"no end\"\nCM_ \"C:\\\";\nCM_ \"as in\nBO_ 1 X: 8 A\nabove\";\n" + head, func(*Message) {}},
		"signals, no frame": {head + "BO_ 3221225472 VECTOR__INDEPENDENT_SIG_MSG: 0 Vector__XXX", func(*Message) {}},
	} {
		want := Message{ID: reader.CANID{ID: 256}, Name: "M", Senders: []string{"A"}, Bytes: 8}
		c.change(&want)
		got, err := Read(strings.NewReader(c.text+definitions), "bus.dbc")
		if err != nil || !reflect.DeepEqual(got.Messages, []Message{want}) || got.Warnings != nil {
			t.Errorf("%s: got %+v, %v; want %+v", name, got, err, want)
		}
	}
}

func TestEncodings(t *testing.T) {
	const text = "VERSION \"\"\nBO_ 256 Tür: 8 A\n SG_ T : 0|8@1+ (1,0) [0|255] \"°C\" B\nBA_ \"GenMsgCycleTime\" BO_ 256 10;\n"
	utf16, _ := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(text)
	windows, _ := charmap.Windows1252.NewEncoder().String(text)
	for _, file := range []string{"\ufeff" + text, utf16, windows, strings.ReplaceAll(text, "\n", "\r\n"), strings.ReplaceAll(text, " ", "\t")} {
		if got, err := Read(strings.NewReader(file), "bus.dbc"); err != nil || got.Messages[0].Name != "Tür" || got.Messages[0].Cycle != 10 {
			t.Errorf("%q: got %+v, %v", file, got, err)
		}
	}
}

func TestFaults(t *testing.T) {
	var many strings.Builder
	for id := range MaxMessages + 1 {
		fmt.Fprintf(&many, "BO_ %d M: 8 A\n", id)
	}
	const head = "\nBO_ 256 M: 8 A\n"
	for want, text := range map[string]string{
		"declares no messages":              `VERSION ""`,
		`line 2: cannot read "BO_ 256 M 8`:  "\nBO_ 256 M 8 A",
		`line 3: cannot read "BA_ `:         head + `BA_ "GenMsgCycleTime" BO_ 256 1`,
		`line 3: cannot read "BA_ \"GenMsg`: head + `BA_ "GenMsgCycleTime" BO_ 256 2,5;`,
		`M: its GenMsgCycleTime is "fast"`:  head + `BA_ "GenMsgCycleTime" BO_ 256 "fast";`,
		"GenMsgCycleTime is no usable time": head + `BA_ "GenMsgCycleTime" BO_ 256 -1;`,
		"more than the limit of 1785":       "BO_ 256 M: 2000 A",
		"more than the limit of 10000":      many.String(),
	} {
		if _, err := Read(strings.NewReader(text), "bus.dbc"); !errors.Is(err, param.ErrInvalid) || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
	got, err := Read(strings.NewReader(head+"BO_ 256 Twin: 4 B\nBO_ 4294967295 Huge: 8 A"), "bus.dbc")
	if err != nil || len(got.Messages) != 1 || len(got.Warnings) != 2 || !strings.Contains(got.Warnings[0], "line 3: left out message Twin") {
		t.Errorf("got %+v, %v", got, err)
	}
}

func FuzzRead(f *testing.F) {
	f.Add(randomFile(1, 3))
	f.Fuzz(func(t *testing.T, text string) {
		if _, err := Read(strings.NewReader(text), "bus.dbc"); err != nil && !errors.Is(err, param.ErrInvalid) {
			t.Fatal(err)
		}
	})
}
