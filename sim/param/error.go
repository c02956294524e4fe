package param

import (
	"errors"
	"fmt"
	"slices"
	"strings"
)

// ErrInvalid matches, through errors.Is, every error that bad input causes.
var ErrInvalid = errors.New("invalid input")

// Field is the name of an input, such as service_rate or time_column. A message
// takes it as an argument, so that each front end can spell it as its users do.
type Field string

// Field returns the parameter's name for use in a message.
func (d Def) Field() Field { return Field(d.Name) }

// Error is bad input. It matches ErrInvalid.
type Error struct {
	// Field is the first input that the message names, which is the one to change. It may be empty.
	Field Field

	plain  error
	format string
	args   []any
}

func (e *Error) Error() string { return e.plain.Error() }

// Is reports whether target is ErrInvalid.
func (e *Error) Is(target error) bool { return target == ErrInvalid }

func (e *Error) Unwrap() error { return e.plain }

// Invalidf is fmt.Errorf for bad input: the result is an *Error.
func Invalidf(format string, args ...any) error {
	e := &Error{plain: fmt.Errorf(format, args...), format: format, args: args}
	for _, arg := range slices.Backward(args) {
		if field, ok := arg.(Field); ok {
			e.Field = field
		} else if cause, ok := arg.(error); ok && FieldOf(cause) != "" {
			e.Field = FieldOf(cause)
		}
	}
	return e
}

// FieldOf returns the input that an error blames, or "".
func FieldOf(err error) Field {
	if e, ok := errors.AsType[*Error](err); ok {
		return e.Field
	}
	return ""
}

// Spelling writes a field as the users of a front end know it, such as --time-column. nil leaves it as it is.
type Spelling func(Field) string

// Sprintf is fmt.Sprintf with the fields among args, and in the errors among them, respelled.
func (s Spelling) Sprintf(format string, args ...any) string {
	spelled := slices.Clone(args)
	for i, arg := range args {
		if field, ok := arg.(Field); ok && s != nil {
			spelled[i] = s(field)
		} else if cause, ok := arg.(error); ok {
			spelled[i] = s.Error(cause)
		}
	}
	return fmt.Errorf(format, spelled...).Error()
}

// Error returns err with its fields respelled. It matches whatever err matches.
func (s Spelling) Error(err error) error {
	e, ok := errors.AsType[*Error](err)
	if !ok {
		return err
	}
	return respelled{err, strings.Replace(err.Error(), e.Error(), s.Sprintf(e.format, e.args...), 1)}
}

type respelled struct {
	cause error
	text  string
}

func (r respelled) Error() string { return r.text }
func (r respelled) Unwrap() error { return r.cause }
