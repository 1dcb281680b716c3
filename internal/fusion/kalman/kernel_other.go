//go:build !amd64 || purego

package kalman

func addProduct(out *line, n int, r *Row, m []line) { addProductPortable(out, n, r, m) }
