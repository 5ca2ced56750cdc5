package body

import "fmt"

// ParseServiceSettings reads the first entity of a poc-settings body.
func ParseServiceSettings(data []byte) (*ServiceSettings, error) {
	root, err := parse(data, "poc-settings")
	if err != nil {
		return nil, err
	}
	entity := root.child("entity")
	s := &ServiceSettings{ClientID: entity.attribute("id")}
	switch mode := entity.child("am-settings", "answer-mode"); mode.keyword() {
	case "":
	case "automatic", "auto":
		s.AnswerMode = Automatic
	case "manual":
		s.AnswerMode = Manual
	default:
		return nil, fmt.Errorf("answer-mode is %q, not automatic or manual", mode.text())
	}
	return s, nil
}

// Marshal writes the body.
func (s *ServiceSettings) Marshal() []byte {
	w := newDocument("poc-settings", "urn:oma:params:xml:ns:poc:poc-settings")
	w.start("entity", "id", s.ClientID)
	if s.AnswerMode != NoAnswerMode {
		mode := "automatic"
		if s.AnswerMode == Manual {
			mode = "manual"
		}
		w.start("am-settings")
		w.value("answer-mode", mode)
	}
	return w.finish()
}
