package decode

import (
	"encoding/hex"
	"testing"

	"trackd/internal/model/lighthouse"
)

// Two real stations, from Bitcraze's positioning_dataset.
var checkBlocks = [2]string{
	"0600b60ba4fd9324ed2a639d141b0000871cc69e000000d23e6d385224e39e0100",
	"0600cdfc44c89526ec2a95993a990000d417038f000000bc4066bc34156ca00200",
}

// Two real 2.0 stations, on channels 1 and 2, from the same.
var checkBlocks2 = [2]string{
	"080005ab5fcc0000941aaaaa5b2a0000d4b5a8360000005c41193cf6919d968000df3c0540adb485b40000",
	"08009f45cb240000be9a1faa8d290000939f2633000000592df13cd51c67188100643ac93e5ab719b70000",
}

// realBlock is a real station's, from jdavidberger/libsurvive-extras-data.
const realBlock = "066df3217ef7d9257327d7a005a00209bd1835180a7f073e3fb5bc472549a20100"

func mustInfo(tb testing.TB, text string) lighthouse.Info {
	tb.Helper()
	block, err := hex.DecodeString(text)
	if err != nil {
		tb.Fatal(err)
	}
	info, ok := lighthouse.ParseInfo(block)
	if !ok {
		tb.Fatalf("block %s was refused", text)
	}
	return info
}
