package main

import (
	"errors"
	"fmt"
	"strings"
	"time"

	"edged/engine/trust"
)

type certificateCommand struct {
	Name   string   `arg:"" help:"The gateway's name, exactly as in gateway.name."`
	Domain string   `required:"" help:"The gateway's domain."`
	Host   []string `placeholder:"HOST" help:"A name or IP address by which clients and browsers reach it."`
	Dir    string   `default:"certificates" placeholder:"DIR" help:"The authority's folder, where the files go."`
	Days   int      `default:"825" help:"How long the certificate lasts."`
}

func (certificateCommand) Help() string {
	return `The first use makes the fleet's authority. Keep its key off the vehicles. Run it again to renew.

    edged certificate engine-7 --domain fire.example.org --host 192.168.7.1`
}

func (c certificateCommand) Validate() error {
	if c.Days < 1 || c.Days > 7300 {
		return errors.New("--days must be from 1 to 7300")
	}
	return nil
}

func (c certificateCommand) Run(t terminal) error {
	now := time.Now()
	files, err := trust.Issue(c.Dir, trust.Request{
		Identity: trust.Identity{Name: c.Name, Domain: strings.ToLower(c.Domain)}, Hosts: c.Host, From: now, To: now.AddDate(0, 0, c.Days),
	})
	if err == nil {
		_, err = fmt.Fprintf(t.out, "tls:\n  certificate: %q\n  key: %q\n  authority: %q\n", files.Certificate, files.Key, files.Authority)
	}
	return err
}
