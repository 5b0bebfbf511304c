# Turns the lines that record() wrote into the table. A figure is the median of its samples, and
# its spread is half the distance between their quartiles, as a share of the median.

# Also sets "spread".
function median(text,    samples, count, i, j, value, middle, quarter) {
	count = split(text, samples, " ")
	for (i = 2; i <= count; i++) {
		value = samples[i] + 0
		for (j = i; j > 1 && samples[j - 1] + 0 > value; j--)
			samples[j] = samples[j - 1]
		samples[j] = value
	}
	middle = (samples[int((count + 1) / 2)] + samples[int(count / 2) + 1]) / 2
	quarter = int((count + 3) / 4)
	spread = "-"
	if (count > 1 && middle)
		spread = sprintf("%.0f%%", 50 * (samples[count + 1 - quarter] - samples[quarter]) / middle)
	return middle
}

function amount(value, unit) {
	return sprintf(value >= 100 ? "%.0f" : "%.3g", value) (unit == "" ? "" : " " unit)
}

function add_row(text,    cells, count, i) {
	count = split(text, cells, "\t")
	rows++
	for (i = 1; i <= count; i++) {
		table[rows, i] = cells[i]
		if (length(cells[i]) > width[i])
			width[i] = length(cells[i])
	}
}

BEGIN {
	add_row("what\tfigure\tspread\tbaseline\tratio\ttarget\tmet")
}

$4 !~ /^ *(-?[0-9.]+(e[-+][0-9]+)? *)+$/ {
	print "the samples of \"" $1 "\" are not numbers: " $4 >"/dev/stderr"
	status = 1
	next
}

{
	base = median($6)
	figure = median($4)
	target = met = "-"
	if ($3 ~ /x$/) {
		target = "<= " $3
		met = base && figure / base <= $3 + 0 ? "yes" : "NO"
	} else if ($3 != "-") {
		target = "<= " amount($3 + 0, $2)
		met = figure <= $3 + 0 ? "yes" : "NO"
	}
	add_row($1 "\t" amount(figure, $2) "\t" spread "\t" \
		($5 == "" ? "-" : amount(base, $2) " (" $5 ")") "\t" \
		(base ? sprintf("%.2fx", figure / base) : "-") "\t" target "\t" met)
}

END {
	for (row = 1; row <= rows; row++) {
		for (i = 1; i < 7; i++)
			printf "%" (i == 1 || i == 4 ? "-" : "") width[i] "s  ", table[row, i]
		print table[row, 7]
	}
	exit status
}
