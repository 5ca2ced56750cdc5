package config

// Secrets returns every value that JSON masks.
func (c *Config) Secrets() []string {
	w := &writer{masked: true}
	w.write(c)
	return w.hidden
}
