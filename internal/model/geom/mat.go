package geom

// Mat is a 3×3 matrix, stored as its three rows.
type Mat struct{ X, Y, Z Vec }

// Diag returns the diagonal matrix of d.
func Diag(d Vec) Mat { return Mat{Vec{X: d.X}, Vec{Y: d.Y}, Vec{Z: d.Z}} }

// Scalar returns k times the identity.
func Scalar(k float64) Mat { return Diag(Vec{k, k, k}) }

// Skew returns [a]×, the matrix for which [a]× b = a × b.
func Skew(a Vec) Mat { return Mat{Vec{0, -a.Z, a.Y}, Vec{a.Z, 0, -a.X}, Vec{-a.Y, a.X, 0}} }

// Outer returns a bᵀ.
func Outer(a, b Vec) Mat { return Mat{b.Scale(a.X), b.Scale(a.Y), b.Scale(a.Z)} }

// Rows returns the rows in order.
func (m Mat) Rows() [3]Vec { return [3]Vec{m.X, m.Y, m.Z} }

// T returns the transpose.
func (m Mat) T() Mat {
	return Mat{Vec{m.X.X, m.Y.X, m.Z.X}, Vec{m.X.Y, m.Y.Y, m.Z.Y}, Vec{m.X.Z, m.Y.Z, m.Z.Z}}
}

// Apply returns m v.
func (m Mat) Apply(v Vec) Vec { return Vec{m.X.Dot(v), m.Y.Dot(v), m.Z.Dot(v)} }

// ApplyT returns mᵀ v.
func (m Mat) ApplyT(v Vec) Vec {
	return Vec{
		m.X.X*v.X + m.Y.X*v.Y + m.Z.X*v.Z,
		m.X.Y*v.X + m.Y.Y*v.Y + m.Z.Y*v.Z,
		m.X.Z*v.X + m.Y.Z*v.Y + m.Z.Z*v.Z,
	}
}

// Mul returns m n.
func (m Mat) Mul(n Mat) Mat { return Mat{n.ApplyT(m.X), n.ApplyT(m.Y), n.ApplyT(m.Z)} }

// Add returns m + n.
func (m Mat) Add(n Mat) Mat { return Mat{m.X.Add(n.X), m.Y.Add(n.Y), m.Z.Add(n.Z)} }

// Scale returns k m.
func (m Mat) Scale(k float64) Mat { return Mat{m.X.Scale(k), m.Y.Scale(k), m.Z.Scale(k)} }

// Diagonal returns the diagonal.
func (m Mat) Diagonal() Vec { return Vec{m.X.X, m.Y.Y, m.Z.Z} }

// Trace returns the sum of the diagonal.
func (m Mat) Trace() float64 { return m.X.X + m.Y.Y + m.Z.Z }

// Inverse returns m⁻¹, and false if m is singular.
func (m Mat) Inverse() (Mat, bool) {
	cofactors := Mat{m.Y.Cross(m.Z), m.Z.Cross(m.X), m.X.Cross(m.Y)}
	inverse := cofactors.T().Scale(1 / m.X.Dot(cofactors.X))
	return inverse, inverse.X.Finite() && inverse.Y.Finite() && inverse.Z.Finite()
}
