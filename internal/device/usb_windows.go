package device

import "go.bug.st/serial/enumerator"

func listTeensies() []Found {
	ports, err := enumerator.GetDetailedPortsList()
	if err != nil {
		return nil
	}
	var found []Found
	for _, p := range ports {
		if p.IsUSB && isTeensy(p.VID, p.PID) {
			found = append(found, Found{Path: p.Name, Serial: p.SerialNumber})
		}
	}
	return found
}
