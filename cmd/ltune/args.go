package main

import (
	"slices"
	"strings"

	"github.com/urfave/cli/v2"

	"github.com/ltune/ltune/sim/param"
)

// flagsFirst rewrites a command line so that urfave/cli reads it as a user means it:
// flags move ahead of the positional arguments, and "--drop false" takes its value.
// It also refuses unknown commands, and unknown or repeated flags, with a suggestion.
func flagsFirst(app *cli.App, args []string) ([]string, error) {
	switch {
	case len(args) == 0:
		return args, nil
	case args[0] == "version":
		return []string{"--version"}, nil
	case args[0] == "help" && len(args) > 1:
		args = []string{args[1], "--help"}
	case slices.Contains([]string{"help", "-h", "--help", "-v", "--version"}, args[0]):
		return args[:1], nil
	}
	command := app.Command(args[0])
	if command == nil {
		var names []string
		for _, known := range app.Commands {
			names = append(names, known.Name)
		}
		return nil, param.Invalidf("unknown command %q; %s", args[0], param.Suggest(strings.TrimLeft(args[0], "-"), names))
	}

	var flags, positional []string
	seen := map[cli.Flag]bool{}
	for rest := args[1:]; len(rest) > 0; {
		arg := rest[0]
		switch rest = rest[1:]; {
		case arg == "--":
			positional, rest = append(positional, rest...), nil
		case arg == "-h" || arg == "--help":
			return []string{command.Name, "--help"}, nil
		case arg == "-" || !strings.HasPrefix(arg, "-"):
			positional = append(positional, arg)
		default:
			flag, joined, used, err := joinValue(command, arg, rest)
			if err != nil {
				return nil, err
			}
			if _, repeatable := flag.(*cli.StringSliceFlag); seen[flag] && !repeatable {
				return nil, param.Invalidf("--%s is given twice; remove one", flag.Names()[0])
			}
			flags, rest, seen[flag] = append(flags, joined), rest[used:], true
		}
	}
	return slices.Concat([]string{command.Name}, flags, []string{"--"}, positional), nil
}

// joinValue returns a flag as one "--name=value" word, and how many of the following words that took.
func joinValue(command *cli.Command, arg string, rest []string) (flag cli.Flag, joined string, used int, err error) {
	written, value, hasValue := strings.Cut(arg, "=")
	name := strings.ReplaceAll(strings.TrimLeft(written, "-"), "_", "-")
	var names []string
	for _, known := range command.Flags {
		if slices.Contains(known.Names(), name) {
			flag = known
		}
		names = append(names, "--"+known.Names()[0])
	}
	if flag == nil {
		return nil, "", 0, param.Invalidf("%s has no flag %s; %s", command.Name, written, suggestFlag(command, name, names))
	}

	def, _ := param.Find(name) // a flag that is no parameter is no Switch
	_, isSwitch := flag.(*cli.BoolFlag)
	switch {
	case hasValue:
	case isSwitch || def.Switch():
		value = "true"
		if len(rest) > 0 && (rest[0] == "true" || rest[0] == "false" || !isSwitch && isChoice(def, rest[0])) {
			value, used = rest[0], 1
		}
	case len(rest) == 0 || strings.HasPrefix(rest[0], "--"):
		return nil, "", 0, param.Invalidf("%s needs a value; see ltune %s --help", written, command.Name)
	default:
		value, used = rest[0], 1
	}
	return flag, "--" + name + "=" + value, used, nil
}

func suggestFlag(command *cli.Command, name string, flags []string) string {
	if strings.Contains(name, ".") && slices.Contains(flags, "--set") {
		return "write --set " + param.Canonical(name) + "=VALUE"
	}
	if suggestion := param.Suggest("--"+name, flags); strings.HasPrefix(suggestion, "did you mean") {
		return suggestion
	}
	return "see ltune " + command.Name + " --help"
}

func isChoice(def param.Def, word string) bool {
	_, err := def.Parse(word)
	return err == nil
}

// arguments returns the positional arguments, which must be one for each name.
// A last name that ends in "..." stands for one or more.
func arguments(c *cli.Context, names ...string) ([]string, error) {
	args := c.Args().Slice()
	usage := strings.Join(append([]string{"ltune", c.Command.Name, "[flags]"}, names...), " ")
	switch {
	case len(args) < len(names):
		return nil, param.Invalidf("%s is missing; write %s", strings.TrimSuffix(names[len(args)], "..."), usage)
	case len(names) == 0 && len(args) > 0 && (isSpecPath(args[0]) || isTablePath(args[0])):
		return nil, param.Invalidf("unexpected argument %q; write ltune %s --spec %s", args[0], c.Command.Name, shellWord(args[0]))
	case len(args) > len(names) && !strings.HasSuffix(usage, "..."):
		return nil, param.Invalidf("unexpected argument %q; write %s", args[len(names)], usage)
	}
	return args, nil
}
