package settings

// TLSFiles names the PEM files of a gateway's certificate, its key, and the
// authorities that it trusts. All are empty for a gateway without TLS.
type TLSFiles struct{ Certificate, Key, Authority string }

// IsStream reports whether the transport has connections.
func (t Transport) IsStream() bool { return t == TCP || t == TLS }
