package fleet

import (
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

var stageSize = regexp.MustCompile(`^([1-9]\d{0,8}) ?(%?)$`)

// divide gives each stage's vehicles. A count or a percentage is of all that have
// been sent the release by the stage's end.
func divide(vehicles []Member, stages []string) (divided [][]string, err error) {
	sent := map[string]bool{}
	for _, stage := range append(slices.Clone(stages), "100%") {
		stage = strings.ToLower(strings.TrimSpace(stage))
		belongs := func(v Member) bool { return slices.Contains(v.Tags, stage) }
		if size := stageSize.FindStringSubmatch(stage); size != nil {
			count, _ := strconv.Atoi(size[1])
			if size[2] != "" {
				count = (min(count, 100)*len(vehicles) + 99) / 100
			}
			belongs = func(Member) bool { return len(sent) < count }
		} else if !slices.ContainsFunc(vehicles, belongs) {
			return nil, fmt.Errorf("the stage %q is not a count, a percentage or a tag that a vehicle has", stage)
		}
		var names []string
		for _, v := range vehicles {
			if !sent[v.Name] && belongs(v) {
				sent[v.Name], names = true, append(names, v.Name)
			}
		}
		if len(names) > 0 {
			divided = append(divided, names)
		}
	}
	return divided, nil
}
