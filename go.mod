module trackd

go 1.26.8
