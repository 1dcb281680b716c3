package daemon

import (
	"trackd/internal/config"
	"trackd/internal/publish"
	"trackd/internal/publish/web"
)

// CheckOutputs says which setting of the outputs is wrong and what is allowed,
// if any is. The rest of c must be valid. It opens nothing.
func CheckOutputs(c *config.Config) error {
	ports, err := c.Ports()
	if err != nil {
		return err
	}
	return outputsOf(c, ports).Validate()
}

// outputsOf returns the outputs of those boards.
func outputsOf(c *config.Config, ports []config.Port) publish.Options {
	options := publish.Options{
		Sends: c.Send, Predict: c.Predict.Value(), FloorM: c.FloorHeightM,
		Listen: c.Listen, Pprof: c.Pprof, MaxClients: c.MaxClients,
		Access: web.Access{Token: c.Token, Hosts: c.AllowHost, Origins: c.AllowOrigin},
	}
	for _, port := range ports {
		options.Boards = append(options.Boards, publish.Board{Name: port.Name, Mount: c.Mount(port.Name)})
	}
	return options
}
