package proof

// LargestWithoutBlocking is the answer of a test that forgets what has already begun.
func (t *Test) LargestWithoutBlocking() float64 {
	broken := *t
	broken.device = device{}
	lt, _ := broken.findLimit()
	return lt
}
