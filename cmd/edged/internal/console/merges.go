package console

import (
	"net/http"
	"net/url"
)

type mergeBody struct {
	Groups []string `json:"groups"`
	Name   string   `json:"name,omitempty"`
}

func (a *api) merge(w http.ResponseWriter, r *http.Request) *refusal {
	var body mergeBody
	if err := decode(r, &body); err != nil || body.Groups == nil {
		return badBody(err, `{"groups": ["fireground", "staging"], "name": "incident"}`)
	}
	groups, err := a.parseGroups(body.Groups...)
	if err != nil {
		return unacceptable(err)
	}
	merged, err := a.Gateway.Merge(body.Name, groups)
	if err != nil {
		return unacceptable(err)
	}
	w.Header().Set("Location", mergePath(string(merged.ID)))
	reply(w, http.StatusCreated, merged)
	return nil
}

func (a *api) split(w http.ResponseWriter, r *http.Request) *refusal {
	groups, err := a.parseGroups(r.PathValue("id"))
	if err == nil {
		err = a.Gateway.Split(groups[0])
	}
	return noContent(w, err)
}

func mergePath(group string) string { return mergesPath + "/" + url.PathEscape(group) }
