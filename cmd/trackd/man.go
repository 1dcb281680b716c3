package main

import (
	"cmp"
	"fmt"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
)

// newManCommand serves packagers. It writes roff itself, because cobra's
// generator would link a Markdown renderer into the daemon.
func newManCommand() *cobra.Command {
	return &cobra.Command{
		Use:    "man",
		Short:  "Print the manual page, trackd(1)",
		Hidden: true,
		Args:   cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			_, err := fmt.Fprint(cmd.OutOrStdout(), manPage(cmd.Root()))
			return err
		},
	}
}

const manEnd = `.SH ENVIRONMENT
.TP
.B STATE_DIRECTORY
Where stations are remembered. Without it: $XDG_STATE_HOME/trackd, or ~/.local/state/trackd.
.TP
.BR NOTIFY_SOCKET ", " WATCHDOG_USEC
Set by systemd for readiness and the watchdog.
.SH FILES
.TP
.I /etc/trackd/trackd.toml
The service's settings, with every key explained.
.SH EXIT STATUS
0 on success and after SIGTERM, SIGINT or SIGHUP; 1 after an error, which is one line on standard error.
Stopping with the recording or the state unfinished is an error.
`

func manPage(root *cobra.Command) string {
	var page strings.Builder
	fmt.Fprintf(&page, ".TH TRACKD 1 \"\" trackd \"User Commands\"\n.SH NAME\ntrackd \\- %s\n", roff(root.Short))
	page.WriteString(".SH SYNOPSIS\n.B trackd\n[\\fICOMMAND\\fP] [\\fIFLAGS\\fP]\n.SH DESCRIPTION\n")
	describeCommand(&page, root)
	page.WriteString(".SH COMMANDS\n")
	describeSubcommands(&page, root)
	return page.String() + manEnd
}

func describeSubcommands(page *strings.Builder, parent *cobra.Command) {
	for _, cmd := range parent.Commands() {
		switch {
		case !cmd.IsAvailableCommand():
		case cmd.Name() == "completion":
			page.WriteString(".SS trackd completion SHELL\nPrint the completion script for bash, zsh, fish or powershell.\n")
		case cmd.HasAvailableSubCommands():
			describeSubcommands(page, cmd)
		default:
			fmt.Fprintf(page, ".SS %s\n", roff(cmd.UseLine()))
			describeCommand(page, cmd)
		}
	}
}

func describeCommand(page *strings.Builder, cmd *cobra.Command) {
	fmt.Fprintln(page, strings.ReplaceAll(roff(cmp.Or(cmd.Long, cmd.Short+".")), "\n\n", "\n.PP\n"))
	if cmd.Example != "" {
		fmt.Fprintf(page, ".PP\n.nf\n%s\n.fi\n", roff(cmd.Example))
	}
	cmd.Flags().VisitAll(func(flag *pflag.Flag) {
		if flag.Hidden || flag.Name == "help" {
			return
		}
		value, usage := pflag.UnquoteUsage(flag)
		if fallback := strings.Trim(flag.DefValue, "[]"); fallback != "" && fallback != "false" {
			usage += " (default " + fallback + ")"
		}
		fmt.Fprintf(page, ".TP\n\\fB%s\\fP \\fI%s\\fP\n%s\n", roff("--"+flag.Name), roff(value), roff(usage))
	})
}

// roff escapes text so that no part of it reads as a request.
func roff(text string) string {
	escape := strings.NewReplacer(`\`, `\e`, "-", `\-`, "'", `\(aq`, "`", `\(ga`, "\n.", "\n\\&.")
	return escape.Replace("\n" + text)[1:]
}
