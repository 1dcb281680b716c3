package device

import (
	"errors"
	"fmt"
	"os"
	"os/user"
	"strconv"
	"syscall"
)

// accessAdvice says how to get at a port whose opening was refused with err.
func accessAdvice(path string, err error) string {
	// A file's mode refuses with EACCES; a service's or a container's device policy, with EPERM.
	if errors.Is(err, syscall.EPERM) {
		return fmt.Sprintf("a device policy forbids it: restart the service now that the port exists, or add "+
			"DeviceAllow=%s rw with systemctl edit trackd; a container needs --device", Resolve(path))
	}
	group := portGroup(path)
	if os.Getenv("NOTIFY_SOCKET") != "" {
		return fmt.Sprintf("add SupplementaryGroups=%s to the service with systemctl edit trackd", group)
	}
	return fmt.Sprintf("run sudo usermod -aG %s $USER and log in again, or install trackd's udev rule", group)
}

// portGroup returns the group that may open a port. If that is only root's, it
// returns the one that this system has for serial ports.
func portGroup(path string) string {
	var stat syscall.Stat_t
	if syscall.Stat(path, &stat) == nil && stat.Gid != 0 && stat.Mode&0o060 == 0o060 {
		if group, err := user.LookupGroupId(strconv.Itoa(int(stat.Gid))); err == nil {
			return group.Name
		}
	}
	if _, err := user.LookupGroup("dialout"); err != nil {
		return "uucp" // as on Arch
	}
	return "dialout"
}
