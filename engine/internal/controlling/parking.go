package controlling

import "slices"

// Alarmed reports whether any group has an emergency, imminent peril or an alert.
func (f *Function) Alarmed() bool {
	return slices.ContainsFunc(f.groups, func(g *group) bool { return g.urgency != routine || len(g.alerts) > 0 })
}

// EndIdleCalls releases each call that is set up and has no talker.
func (f *Function) EndIdleCalls(reason string) {
	for _, c := range slices.Clone(f.calls) {
		if !c.over && c.setup == nil && len(c.talkers) == 0 {
			c.release(reason)
		}
	}
}
