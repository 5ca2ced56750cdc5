package config

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"

	"edged/board"
	"edged/board/document"
	"edged/hal/wav"
)

func (r *reader) checkBoard(n document.Node) {
	_, err := board.Load(r.config.Board, r.config.Dir)
	if problems, ok := errors.AsType[document.Problems](err); ok {
		for _, p := range problems {
			remedy := p.Remedy
			p.Remedy = ""
			n.Fail(p.String(), remedy)
		}
	} else if err != nil {
		n.Fail(err.Error(), "Name a built-in board, such as sim, or give the path of a board file.")
	}
}

func (r *reader) checkMicrophone(n document.Node) {
	c := r.config
	if c.wantedMicrophone == "" {
		return
	}
	switch _, err := wav.ReadFile(c.wantedMicrophone); {
	case errors.Is(err, fs.ErrNotExist):
		n.Warn(c.wantedMicrophone+" does not exist, so the microphone is silent", "Put a WAV file there, or remove the key.")
	case err != nil:
		n.Fail(err.Error(), "Give a readable WAV file, or remove the key for silence.")
	default:
		c.Sim.Microphone = c.wantedMicrophone
	}
}

func (r *reader) checkSpeaker(n document.Node) {
	c := r.config
	switch {
	case c.Sim.Speaker == "":
	case c.Sim.Speaker == c.wantedMicrophone:
		n.Fail("this would overwrite sim.microphone", "Give the speaker a file of its own.")
	case isFolder(c.Sim.Speaker):
		n.Fail(c.Sim.Speaker+" is a folder", "Name a file, such as heard.wav.")
	case !isFolder(filepath.Dir(c.Sim.Speaker)):
		n.Fail("there is no folder "+filepath.Dir(c.Sim.Speaker), "Make the folder, or name a file elsewhere.")
	}
}

func isFolder(path string) bool {
	info, err := os.Stat(path)
	return err == nil && info.IsDir()
}
