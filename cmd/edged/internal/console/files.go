package console

import (
	"bytes"
	"embed"
	"fmt"
	"hash/crc32"
	"net/http"
	"path"
	"time"
)

const (
	pagePath    = "/{$}"
	filesPath   = "/page/{file}"
	openAPIPath = "/api/v1/openapi.yaml"

	// contentPolicy lets the page load only its own files and call only its own
	// gateway, and has the browser refuse any text that is assigned as markup.
	contentPolicy = "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; " +
		"base-uri 'none'; form-action 'none'; frame-ancestors 'none'; require-trusted-types-for 'script'; trusted-types 'none'"
)

//go:embed page openapi.yaml
var files embed.FS

// Package mime would load the system's whole table, which a router may also lack.
var mediaTypes = map[string]string{
	".html": "text/html; charset=utf-8",
	".css":  "text/css; charset=utf-8",
	".js":   "text/javascript; charset=utf-8",
	".svg":  "image/svg+xml",
	".yaml": "application/yaml",
}

func file(name string) handler {
	return func(w http.ResponseWriter, r *http.Request) *refusal {
		content, err := files.ReadFile(name)
		if err != nil {
			return refuse(http.StatusNotFound, "the page has no file %s", r.URL.Path)
		}
		w.Header().Set("Content-Type", mediaTypes[path.Ext(name)])
		w.Header().Set("Content-Security-Policy", contentPolicy)
		w.Header().Set("X-Content-Type-Options", "nosniff")
		w.Header().Set("Referrer-Policy", "no-referrer")
		// A browser asks each time, so it never mixes the files of two versions.
		w.Header().Set("Cache-Control", "no-cache")
		w.Header().Set("ETag", fmt.Sprintf(`"%08x"`, crc32.ChecksumIEEE(content)))
		http.ServeContent(w, r, name, time.Time{}, bytes.NewReader(content))
		return nil
	}
}

func pageFile(w http.ResponseWriter, r *http.Request) *refusal {
	return file("page/"+r.PathValue("file"))(w, r)
}
