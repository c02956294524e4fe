package reader

import (
	"errors"
	"fmt"
	"math"
	"regexp"
	"strings"
	"time"
	_ "time/tzdata" // for a system without zone files, such as a container

	"github.com/ltune/ltune/sim/param"
)

// dateOrder says how to read 01/02/2024.
type dateOrder uint8

const (
	unknownOrder dateOrder = iota
	dayFirst
	monthFirst
)

var (
	errDate = errors.New("write a date as 2024-03-01 13:05:00.250, or a time of day as 13:05:00.250")

	dateLayouts = []string{"2006-1-2", "2006/1/2", "2006.1.2", "20060102", "2.1.2006", "Jan 2, 2006", "Jan 2 2006", "2 Jan 2006", "2-Jan-2006", "2/Jan/2006", "Mon, 2 Jan 2006", "January 2, 2006", "2 January 2006"}
	yearLast    = regexp.MustCompile(`\b(\d\d?)[/.-](\d\d?)[/.-](\d{4}|\d\d)\b`)
	slashedDate = regexp.MustCompile(`\b(\d\d?)/(\d\d?)/\d{4}\b`)
	basicISO    = regexp.MustCompile(`^(\d{8}T\d\d)(\d\d)(\d\d)`)
	zoneOffset  = regexp.MustCompile(`^(?:UTC|GMT)?([+-])(\d\d?):?(\d\d)?(?:$|[ \[(])`)
)

// zoneHours has the zones whose names alternate with summer time. Only differences of times
// matter, so it does no harm that CST also stands for China.
var zoneHours = map[string]float64{
	"": 0, "Z": 0, "UTC": 0, "GMT": 0, "BST": 1, "WET": 0, "WEST": 1, "CET": 1, "CEST": 2, "MEZ": 1, "MESZ": 2, "EET": 2, "EEST": 3,
	"AST": -4, "ADT": -3, "EST": -5, "EDT": -4, "CST": -6, "CDT": -5, "MST": -7, "MDT": -6, "PST": -8, "PDT": -7, "AKST": -9, "AKDT": -8,
	"ACST": 9.5, "ACDT": 10.5, "AEST": 10, "AEDT": 11, "NZST": 12, "NZDT": 13,
}

// dates reads dates and times of day. It remembers the last, since the next is usually on the same day.
type dates struct {
	order      dateOrder
	orderGiven bool
	// While the order is unknown, times count from the first date, which is then the only one.
	// first is that day under each order.
	first   [3]int64
	shift   int64 // from then on, keeps the times in line with those before
	waiting bool

	date     string
	midnight int64
	zone     string
	place    *time.Location // if the zone is named as Europe/Berlin is
	offset   int64
	strange  bool // the zone's name is not known
	previous int64
	started  bool
}

// newDates takes the order from the user, or from a date in the file's head that allows only one.
func newDates(given, head string) dates {
	if given != "" {
		return dates{order: map[string]dateOrder{"dmy": dayFirst, "mdy": monthFirst}[strings.ToLower(given)], orderGiven: true}
	}
	_, body, _ := strings.Cut(head, "\n") // a title may have a date of another kind
	for _, parts := range slashedDate.FindAllStringSubmatch(body, -1) {
		if order := onlyOrder(parseCount(parts[1], 10), parseCount(parts[2], 10)); order != unknownOrder {
			return dates{order: order}
		}
	}
	return dates{}
}

func onlyOrder(first, second int) dateOrder {
	switch {
	case first > 12:
		return dayFirst
	case second > 12:
		return monthFirst
	}
	return unknownOrder
}

func isDated(text string) bool {
	return strings.IndexByte(text, ':') >= 0 || basicISO.MatchString(text)
}

// parse returns ns from some origin, which is the same for all of a log's times.
func (d *dates) parse(text string) (int64, error) {
	if strings.IndexByte(text, ':') < 0 {
		text = basicISO.ReplaceAllString(text, "$1:$2:$3")
	}
	colon := strings.IndexByte(text, ':')
	start := colon
	for start > 0 && start > colon-2 && text[start-1]-'0' <= 9 {
		start--
	}
	if start == colon {
		return 0, errDate
	}
	date := strings.TrimRight(text[:start], " Tt,_")
	clock, zone, ok := parseClock(text[start:], date != "")
	if !ok {
		return 0, errDate
	}
	if err := d.setZone(zone); err != nil {
		return 0, err
	}
	if date == "" {
		return d.onNearestDay(clock - d.offset), nil
	}
	if date != d.date {
		if err := d.setDate(date, clock-d.offset); err != nil {
			return 0, err
		}
	}
	d.previous, d.started = d.inZone(d.midnight+clock)+d.shift, true
	return d.previous, nil
}

// parseClock reads 13:05:00.250 or 1:05 PM, and returns what follows. Without a date it
// needs the seconds, since 13:05 could be minutes and seconds.
func parseClock(text string, dated bool) (ns int64, rest string, ok bool) {
	end := 0
	for end < len(text) && (text[end]-'0' <= 9 || text[end] == ':' || text[end] == '.' || text[end] == ',') {
		end++
	}
	hourText, minuteText, _ := strings.Cut(text[:end], ":")
	minuteText, secondText, hasSeconds := strings.Cut(minuteText, ":")
	hour, minute, rest := parseCount(hourText, 10), parseCount(minuteText, 10), strings.TrimSpace(text[end:])
	if ok = dated; hasSeconds {
		ns, ok = parseDecimal(secondText, second, true)
	}
	if afternoon := hasPrefixFold(rest, "PM"); (afternoon || hasPrefixFold(rest, "AM")) && (len(rest) == 2 || rest[2] == ' ') {
		ok = ok && hour <= 12
		hour, rest = hour%12+12*int(bit(afternoon)), strings.TrimSpace(rest[2:])
	}
	ok = ok && hour >= 0 && hour < 24 && minute >= 0 && minute < 60 && len(minuteText) == 2 && ns < 61*second
	return ns + int64(60*hour+minute)*60*second, rest, ok
}

func (d *dates) setZone(zone string) error {
	if zone == d.zone {
		return nil
	}
	wasStrange := d.strange
	hours, known := zoneHours[strings.ToUpper(zone)]
	d.place = nil
	if parts := zoneOffset.FindStringSubmatch(zone); parts != nil {
		if hours, known = float64(parseCount(parts[2], 10))+float64(max(parseCount(parts[3], 10), 0))/60, true; parts[1] == "-" {
			hours = -hours
		}
	} else if name := strings.Trim(zone, "[]"); !known && strings.Contains(name, "/") {
		var err error
		if d.place, err = time.LoadLocation(name); err != nil { // without its summer time, an hour could go astray
			return fmt.Errorf("the time zone %.60q is not known; write it as Europe/Berlin or +01:00", name)
		}
		known = true
	}
	switch d.strange = !known; {
	case d.strange && strings.ContainsAny(zone, "0123456789"):
		return errDate
	case d.started && (d.strange || wasStrange):
		return fmt.Errorf("the time zone changes from %q to %q, by an unknown step; write zones as +01:00", d.zone, zone)
	}
	d.zone, d.offset = strings.Clone(zone), int64(hours*3600)*second
	return nil
}

// inZone turns a local time into UTC. Of an hour that the end of summer time repeats, it takes the one that follows the last time.
func (d *dates) inZone(local int64) int64 {
	if d.place == nil {
		return local - d.offset
	}
	offsetAt := func(ns int64) int64 {
		_, seconds := time.Unix(0, ns).In(d.place).Zone()
		return int64(seconds) * second
	}
	const disorder = 60 * second
	early := local - offsetAt(local-day)
	if early+offsetAt(early) == local && (!d.started || early+d.shift >= d.previous-disorder) {
		return early
	}
	return local - offsetAt(local+day)
}

func (d *dates) setDate(text string, clock int64) error {
	for _, layout := range dateLayouts {
		if t, err := time.Parse(layout, text); err == nil {
			return d.keepDate(text, t)
		}
	}
	parts := yearLast.FindStringSubmatch(text)
	if parts == nil || parts[0] != text {
		return errDate
	}
	a, b, year := parseCount(parts[1], 10), parseCount(parts[2], 10), parseCount(parts[3], 10)
	ambiguous := param.Invalidf("the order of day and month is not clear; give it with %s dmy or mdy", dateOrderField)
	if len(parts[3]) == 2 { // which could as well be the day
		if year += 2000; !d.orderGiven {
			return ambiguous
		}
	}
	days := [...]time.Time{dayFirst: time.Date(year, time.Month(b), a, 0, 0, 0, 0, time.UTC), monthFirst: time.Date(year, time.Month(a), b, 0, 0, 0, 0, time.UTC)}
	if d.order == unknownOrder {
		d.order = onlyOrder(a, b)
	}
	if d.order == unknownOrder && !d.started {
		d.first, d.waiting = [3]int64{dayFirst: days[dayFirst].UnixNano(), monthFirst: days[monthFirst].UnixNano()}, true
		return d.keepDate(text, days[dayFirst])
	}
	for _, order := range []dateOrder{dayFirst, monthFirst} {
		// A log that runs through midnight shows the order: the other would skip a month.
		shift := d.first[dayFirst] - d.first[order]
		if step := days[order].UnixNano() + clock + shift - d.previous; d.order == unknownOrder && max(step, -step) < day/2 {
			d.order = order
		}
		if d.waiting && d.order == order {
			d.shift, d.waiting = shift, false
		}
	}
	if month := [...]int{dayFirst: b, monthFirst: a}[d.order]; d.order == unknownOrder || int(days[d.order].Month()) != month {
		return ambiguous
	}
	return d.keepDate(text, days[d.order])
}

func (d *dates) keepDate(text string, midnight time.Time) error {
	if midnight.Year() <= 1700 || midnight.Year() >= 2200 {
		return errDate
	}
	d.date, d.midnight = strings.Clone(text), midnight.UnixNano()
	return nil
}

// onNearestDay puts a time of day on the day that brings it nearest to the last, so a log may pass midnight.
func (d *dates) onNearestDay(ns int64) int64 {
	d.previous, d.started = ns+day*int64(math.Round(float64(d.previous-ns)/float64(day))), true
	return d.previous
}
