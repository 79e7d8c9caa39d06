package kernel

import "unsafe"

// stageRoutines lists them by radix, or is nil.
func stageRoutines(set Set) []stageRoutine {
	switch set {
	case AVX512:
		return []stageRoutine{2: radix2AVX512, radix3AVX512, radix4AVX512, radix5AVX512}
	case AVX2:
		return []stageRoutine{2: radix2AVX2, radix3AVX2, radix4AVX2, radix5AVX2}
	}
	return nil
}

// addresses checks both ends of each line of n points, which the assembly does not.
func addresses[T float64 | complex128](values []T, lines Lines, n int) (starts [PanelLanes]*T, stepBytes int) {
	for lane, start := range lines.Starts {
		_ = values[start+(n-1)*lines.Step]
		starts[lane] = &values[start]
	}
	return starts, lines.Step * int(unsafe.Sizeof(values[0]))
}

func gather(set Set, panel Panel, values []complex128, lines Lines) {
	if set == Generic {
		gatherGeneric(panel, values, lines)
		return
	}
	starts, step := addresses(values, lines, len(panel))
	gatherAVX2(&panel[0], &starts, step, len(panel))
}

func scatter(set Set, panel Panel, values []complex128, lines Lines) {
	if set == Generic {
		scatterGeneric(panel, values, lines)
		return
	}
	starts, step := addresses(values, lines, len(panel))
	scatterAVX2(&panel[0], &starts, step, len(panel))
}

func scale(set Set, panel Panel, factors []float64, lines Lines) {
	if set == Generic {
		scaleGeneric(panel, factors, lines)
		return
	}
	starts, step := addresses(factors, lines, len(panel))
	scaleAVX2(&panel[0], &starts, step, len(panel))
}
