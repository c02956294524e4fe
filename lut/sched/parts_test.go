package sched_test

import "testing"

func (s *session) parts(t *testing.T) {}
