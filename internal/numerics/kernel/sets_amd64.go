package kernel

import "golang.org/x/sys/cpu"

func vectorSets() []Set {
	switch {
	case !cpu.X86.HasAVX2 || !cpu.X86.HasFMA:
		return nil
	case cpu.X86.HasAVX512F && cpu.X86.HasAVX512DQ:
		return []Set{AVX512, AVX2}
	}
	return []Set{AVX2}
}

func routinesOf(set Set) routineTable {
	switch set {
	case AVX512:
		return routinesAVX512
	case AVX2:
		return routinesAVX2
	default:
		return routineTable{}
	}
}

func singlesOf(set Set) singleTable {
	switch set {
	case AVX512:
		return singlesAVX512
	case AVX2:
		return singlesAVX2
	default:
		return singleTable{}
	}
}
