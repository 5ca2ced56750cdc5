package body

import "errors"

// ParseResourceList returns the URI of each entry of a resource-lists body
// (RFC 4826), those of nested lists included, in order.
func ParseResourceList(data []byte) ([]string, error) {
	root, err := parse(data, "resource-lists")
	if err != nil {
		return nil, err
	}
	return appendEntries(nil, root)
}

func appendEntries(uris []string, list *element) ([]string, error) {
	for _, e := range list.children {
		switch {
		case e.is("list"):
			var err error
			if uris, err = appendEntries(uris, e); err != nil {
				return nil, err
			}
		case e.is("entry"):
			uri := e.attribute("uri")
			if uri == "" {
				return nil, errors.New("resource list entry has no uri")
			}
			uris = append(uris, uri)
		}
	}
	return uris, nil
}

// MarshalResourceList writes one list of URIs.
func MarshalResourceList[URI ~string](uris []URI) []byte {
	w := newDocument("resource-lists", "urn:ietf:params:xml:ns:resource-lists")
	w.start("list")
	for _, uri := range uris {
		w.empty("entry", "uri", string(uri))
	}
	return w.finish()
}
