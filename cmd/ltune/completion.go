package main

import (
	"fmt"
	"io"
	"strings"

	"github.com/urfave/cli/v2"

	"github.com/ltune/ltune/lut/export"
	"github.com/ltune/ltune/sim"
	"github.com/ltune/ltune/sim/param"
)

func completionCommand() *cli.Command {
	return &cli.Command{
		Name:      "completion",
		Usage:     "print a shell's completion script",
		ArgsUsage: "bash|zsh|fish",
		Description: "bash:  source <(ltune completion bash)\n" +
			"zsh:   source <(ltune completion zsh)\n" +
			"fish:  ltune completion fish | source",
		Action: func(c *cli.Context) error {
			args, err := arguments(c, "SHELL")
			if err != nil {
				return err
			}
			var script string
			switch args[0] {
			case "bash":
				script = bashCompletion(c.App)
			case "zsh":
				script = "(( $+functions[compdef] )) || { autoload -U compinit && compinit; }\n" +
					"autoload -U +X bashcompinit && bashcompinit\n" + bashCompletion(c.App)
			case "fish":
				if script, err = c.App.ToFishCompletion(); err != nil {
					return err
				}
			default:
				return param.Invalidf("unknown shell %q; %s", args[0], param.Suggest(args[0], []string{"bash", "zsh", "fish"}))
			}
			_, err = io.WriteString(c.App.Writer, script)
			return err
		},
	}
}

// bashCompletion completes commands, flags and choices, and otherwise file names.
func bashCompletion(app *cli.App) string {
	var names []string
	var flagCases, choiceCases strings.Builder
	for _, command := range app.Commands {
		var flags []string
		for _, flag := range command.Flags {
			flags = append(flags, "--"+flag.Names()[0])
		}
		names = append(names, command.Name)
		fmt.Fprintf(&flagCases, "      %s) words='%s' ;;\n", command.Name, strings.Join(flags, " "))
	}
	for _, def := range param.Plant() {
		if !def.Numeric() {
			fmt.Fprintf(&choiceCases, "      --%s) words='%s' ;;\n", def.Flag(), strings.Join(def.Choices, " "))
		}
	}
	fmt.Fprintf(&choiceCases, "      --policy) words='%s' ;;\n", strings.Trim(fmt.Sprint(sim.Policies()), "[]"))
	var formats []string
	for _, format := range export.Formats() {
		formats = append(formats, string(format.Format))
	}
	fmt.Fprintf(&choiceCases, "      --format) [ \"${COMP_WORDS[1]}\" = export ] && words='%s' ;;\n", strings.Join(formats, " "))
	return fmt.Sprintf(`_ltune() {
  local current="${COMP_WORDS[COMP_CWORD]}" words=''
  if [ "$COMP_CWORD" -eq 1 ]; then
    words='%s'
  elif [ "${current#-}" != "$current" ]; then
    case "${COMP_WORDS[1]}" in
%s    esac
  else
    case "${COMP_WORDS[COMP_CWORD-1]}" in
%s      completion) words='bash zsh fish' ;;
    esac
  fi
  COMPREPLY=($(compgen -W "$words" -- "$current"))
}
complete -o default -F _ltune ltune
`, strings.Join(names, " "), &flagCases, &choiceCases)
}
