// Package codec is AMR-WB, the speech codec that MCPTT requires, through the C
// libraries vo-amrwbenc and opencore-amrwb. They trust their input, so every
// frame from the network is checked here first.
package codec
