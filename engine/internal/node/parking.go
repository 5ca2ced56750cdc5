package node

// Park ends the calls in which nobody talks. During an emergency it does nothing,
// and reports false.
func (g *Gateway) Park() bool {
	if g.controlling.Alarmed() {
		return false
	}
	g.controlling.EndIdleCalls("the ignition is off")
	return true
}
