//go:build !purego

#include "go_asm.h"
#include "textflag.h"

// TERM loads term AX: its value into every lane of Y8, and its line's address into DX.
#define TERM \
	MOVBQZX      (R8)(AX*1), DX;           \
	IMUL3Q       $(8*const_MaxStates), DX, DX; \
	ADDQ         SI, DX;                   \
	VBROADCASTSD (R9)(AX*8), Y8

// It multiplies and adds apart, since a fused step would round differently from the portable code.
#define ADD(offset, sum) \
	VMULPD offset(DX), Y8, Y9; \
	VADDPD Y9, sum, sum

// func addProductAVX(out *line, n int, index *[maxTerms]uint8, value *[maxTerms]float64, terms int, m *line)
TEXT ·addProductAVX(SB), NOSPLIT, $0-48
	MOVQ  out+0(FP), DI
	MOVQ  n+8(FP), CX
	MOVQ  index+16(FP), R8
	MOVQ  value+24(FP), R9
	MOVQ  terms+32(FP), R10
	MOVQ  m+40(FP), SI
	TESTQ R10, R10
	JLE   done

wide: // sixteen columns at a time, while over twelve are left
	CMPQ    CX, $12
	JLE     narrow
	VMOVUPD (DI), Y0
	VMOVUPD 32(DI), Y1
	VMOVUPD 64(DI), Y2
	VMOVUPD 96(DI), Y3
	XORQ    AX, AX

wideTerm:
	TERM
	ADD(0, Y0)
	ADD(32, Y1)
	ADD(64, Y2)
	ADD(96, Y3)
	INCQ    AX
	CMPQ    AX, R10
	JL      wideTerm
	VMOVUPD Y0, (DI)
	VMOVUPD Y1, 32(DI)
	VMOVUPD Y2, 64(DI)
	VMOVUPD Y3, 96(DI)
	ADDQ    $128, DI
	ADDQ    $128, SI
	SUBQ    $16, CX
	JMP     wide

narrow: // then four at a time
	TESTQ   CX, CX
	JLE     done
	VMOVUPD (DI), Y0
	XORQ    AX, AX

narrowTerm:
	TERM
	ADD(0, Y0)
	INCQ    AX
	CMPQ    AX, R10
	JL      narrowTerm
	VMOVUPD Y0, (DI)
	ADDQ    $32, DI
	ADDQ    $32, SI
	SUBQ    $4, CX
	JMP     narrow

done:
	VZEROUPPER
	RET
