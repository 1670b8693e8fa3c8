// The vendors' cells that a board's top level names, as far as it uses them. None has a delay of its own.
// A PLL is always locked, and gives the clock that the bench makes for it.

module IB(input I, output O);
  assign O = I;
endmodule

module OBZ(input I, T, output O);
  assign O = I;
endmodule

module EHXPLLL(
  input CLKI, CLKFB, RST, STDBY, PLLWAKESYNC, PHASESEL0, PHASESEL1, PHASEDIR, PHASESTEP, PHASELOADREG,
  output CLKOP, CLKOS, LOCK
);
  parameter CLKI_DIV = 1, CLKFB_DIV = 1, CLKOP_DIV = 1, CLKOP_CPHASE = 0, CLKOS_DIV = 1, CLKOS_CPHASE = 0;
  parameter FEEDBK_PATH = "", CLKOP_ENABLE = "", CLKOS_ENABLE = "";
  assign CLKOP = 0, CLKOS = board.pll, LOCK = 1;
endmodule

module DELAYG(input A, output Z);
  parameter DEL_MODE = "", DEL_VALUE = 0;
  assign Z = A;
endmodule

// Q0 was at the pin at the last rising edge but one, and Q1 at the falling edge after it.
module IDDRX1F(input SCLK, D, RST, output reg Q0 = 0, output reg Q1 = 0);
  reg rising = 0, falling = 0;
  always @(negedge SCLK) falling <= D;
  always @(posedge SCLK) {rising, Q0, Q1} <= {D, rising, falling};
endmodule

module ODDRX1F(input SCLK, D0, D1, RST, output Q);
  reg first = 0, second = 0;
  always @(posedge SCLK) {first, second} <= {D0, D1};
  assign Q = SCLK ? first : second;
endmodule

module FD1S3BX(input CK, D, PD, output reg Q = 1);
  always @(posedge CK, posedge PD) Q <= PD ? 1'b1 : D;
endmodule

module SB_IO(inout PACKAGE_PIN, input D_OUT_0, OUTPUT_ENABLE, output D_IN_0);
  parameter [5:0] PIN_TYPE = 0;
  parameter PULLUP = 0, IO_STANDARD = "";
  if (PIN_TYPE[5:2]) assign PACKAGE_PIN = D_OUT_0;
  assign D_IN_0 = PACKAGE_PIN;
endmodule

module SB_LUT4(input I0, I1, I2, I3, output O);
  parameter [15:0] LUT_INIT = 0;
  assign O = LUT_INIT[{I3, I2, I1, I0}];
endmodule

module SB_PLL40_2_PAD(input PACKAGEPIN, RESETB, BYPASS, output PLLOUTGLOBALA, PLLOUTGLOBALB, LOCK);
  parameter DIVR = 0, DIVF = 0, DIVQ = 0, FILTER_RANGE = 0, FEEDBACK_PATH = "";
  assign PLLOUTGLOBALA = PACKAGEPIN, PLLOUTGLOBALB = board.pll, LOCK = 1;
endmodule
