#include "textflag.h"

// func cleanToPersistence(p unsafe.Pointer, n int)
TEXT ·cleanToPersistence(SB), NOSPLIT, $0-16
	MOVD p+0(FP), R0
	MOVD n+8(FP), R1
loop:
	DC   CVAP, R0
	ADD  $64, R0
	SUBS $1, R1
	BGT  loop
	RET

// func cleanToCoherency(p unsafe.Pointer, n int)
TEXT ·cleanToCoherency(SB), NOSPLIT, $0-16
	MOVD p+0(FP), R0
	MOVD n+8(FP), R1
loop:
	DC   CVAC, R0
	ADD  $64, R0
	SUBS $1, R1
	BGT  loop
	RET

// func storeFence()
TEXT ·storeFence(SB), NOSPLIT, $0-0
	DSB $15
	RET

// func prefetchLine(addr uintptr)
TEXT ·prefetchLine(SB), NOSPLIT, $0-8
	MOVD addr+0(FP), R0
	PRFM (R0), PLDL1KEEP
	RET

// func prefetchNode(addr uintptr)
TEXT ·prefetchNode(SB), NOSPLIT, $0-8
	MOVD addr+0(FP), R0
	PRFM (R0), PLDL1KEEP
	PRFM 64(R0), PLDL1KEEP
	PRFM 128(R0), PLDL1KEEP
	PRFM 192(R0), PLDL1KEEP
	PRFM 256(R0), PLDL1KEEP
	RET
