# `make deb` stages the files with `make install`, and sets the variables.
name: trackd
version: ${VERSION}
version_schema: none
arch: ${ARCH}
section: electronics
priority: optional
maintainer: The trackd authors
license: MIT
description: |-
  6-DoF pose tracker for Lighthouse boards such as the VRduino
  Fuses a board's photodiodes and IMU into a position and an orientation,
  and sends them to game engines over UDP, WebSocket, OSC, FreeD and VRPN.
contents:
  - src: ${STAGE}/usr
    dst: /usr
    type: tree
    expand: true
  - src: configs/trackd.toml
    dst: /etc/trackd/trackd.toml
    type: config|noreplace
    file_info: {mode: 0644}
scripts:
  postinstall: deploy/debian/postinst
  preremove: deploy/debian/prerm
  postremove: deploy/debian/postrm
deb:
  compression: xz
