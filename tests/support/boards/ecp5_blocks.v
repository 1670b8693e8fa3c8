// The ECP5's multiplier tile and block RAM, for which Yosys has no models. They cover what our builds use, and stop the
// simulation at any other setting. docs/design/build-flow.md gives their sources. Ports are buses here: see ecp5_netlist.py.

// One of a tile's registers. Its reset is synchronous, and wins over its enable.
module tile_register #(parameter WIDTH = 18, CLK = "NONE", CE = "CE0", RST = "RST0")
    (input [3:0] clocks, enables, resets, input [WIDTH-1:0] d, output [WIDTH-1:0] q);
  reg [WIDTH-1:0] held = 0;
  wire clock = clocks[CLK[1:0]];  // the low bits of a digit's character are its value
  always @(posedge clock) held <= resets[RST[1:0]] ? 0 : enables[CE[1:0]] ? d : held;
  assign q = CLK == "NONE" ? d : held;
endmodule

module tile_model(input [17:0] A, B, C, input [3:0] CLK, CE, RST, input SIGNEDA, SIGNEDB, SOURCEA, SOURCEB, output [35:0] P);
  parameter REG_INPUTA_CLK = "NONE", REG_INPUTA_CE = "CE0", REG_INPUTA_RST = "RST0";
  parameter REG_INPUTB_CLK = "NONE", REG_INPUTB_CE = "CE0", REG_INPUTB_RST = "RST0";
  // On a board the output register obeys CE0 whatever is asked, and in every second tile RST0 too.
  parameter REG_OUTPUT_CLK = "NONE", REG_OUTPUT_CE = "CE0", REG_OUTPUT_RST = "RST0";
  parameter RESETMODE = "SYNC", GSR = "ENABLED";
  initial if (RESETMODE != "SYNC" || REG_OUTPUT_CE != "CE0" || REG_OUTPUT_RST != "RST0") $fatal(1, "not modelled");

  wire [17:0] a, b;
  tile_register #(18, REG_INPUTA_CLK, REG_INPUTA_CE, REG_INPUTA_RST) input_a(CLK, CE, RST, A, a);
  tile_register #(18, REG_INPUTB_CLK, REG_INPUTB_CE, REG_INPUTB_RST) input_b(CLK, CE, RST, B, b);
  wire [35:0] product = {{18{SIGNEDA & a[17]}}, a} * {{18{SIGNEDB & b[17]}}, b};
  tile_register #(36, REG_OUTPUT_CLK, "CE0", "RST0") output_p(CLK, CE, RST, product, P);
endmodule

// 2,048 bytes of nine bits. A port of one, two or four bits does not reach the ninth. At a width of 36, A only writes
// and B only reads, each through the data pins of both; the low address pins of a wide port enable its bytes.
module ram_model(input CLKA, CEA, OCEA, WEA, RSTA, CLKB, CEB, OCEB, WEB, RSTB, input [2:0] CSA, CSB,
                 input [13:0] ADA, ADB, input [17:0] DIA, DIB, output [17:0] DOA, DOB);
  parameter DATA_WIDTH_A = 18, DATA_WIDTH_B = 18, REGMODE_A = "NOREG", REGMODE_B = "NOREG";
  parameter WRITEMODE_A = "NORMAL", WRITEMODE_B = "NORMAL", CLKAMUX = "CLKA", CLKBMUX = "CLKB";
  parameter RESETMODE = "SYNC", ASYNC_RESET_RELEASE = "SYNC", CSDECODE_A = "0b000", CSDECODE_B = "0b000", GSR = "";
  parameter [64*320-1:0] INITVAL = 0;  // words of 18 bits, each padded to 20
  initial if (CLKAMUX != "CLKA" || CLKBMUX != "CLKB" || DATA_WIDTH_B == 36 && REGMODE_A != REGMODE_B) $fatal(1, "not modelled");

  reg [8:0] bytes[0:2047];
  integer i, j;
  initial for (i = 0; i < 2048; i = i + 1) bytes[i] = INITVAL[i / 2 * 20 + i % 2 * 9 +: 9];

  function [35:0] word(input integer width, input [13:0] at);
    case (width)
      36: word = {bytes[{at[13:5], 2'd3}], bytes[{at[13:5], 2'd2}], bytes[{at[13:5], 2'd1}], bytes[{at[13:5], 2'd0}]};
      18: word = {bytes[{at[13:4], 1'd1}], bytes[{at[13:4], 1'd0}]};
      9: word = bytes[at[13:3]];
      default: word = bytes[at[13:3]] >> at[2:0] / width * width & (1 << width) - 1;
    endcase
  endfunction

  // The latches, which every read passes, and the output registers behind them.
  reg [35:0] latch_a = 0, latch_b = 0, held_a = 0, held_b = 0;
  wire [35:0] written = {DIB, DIA};
  always @(posedge CLKA) begin
    if (RSTA || RSTB || CEB && WEB) $fatal(1, "not modelled");
    if (CEA && WEA)
      if (DATA_WIDTH_A >= 18) begin
        for (j = 0; j < DATA_WIDTH_A / 9; j = j + 1)
          if (ADA[j]) bytes[ADA[13:3] / (DATA_WIDTH_A / 9) * (DATA_WIDTH_A / 9) + j] <= written[9 * j +: 9];
      end else
        for (j = 0; j < DATA_WIDTH_A; j = j + 1)
          bytes[ADA[13:3]][ADA[2:0] / DATA_WIDTH_A * DATA_WIDTH_A + j] <= DIA[j];
    if (CEA && (!WEA || WRITEMODE_A == "READBEFOREWRITE")) latch_a <= word(DATA_WIDTH_A, ADA);
    else if (CEA && WRITEMODE_A == "WRITETHROUGH") latch_a <= DIA;
    if (OCEA) held_a <= latch_a;
  end
  always @(posedge CLKB) begin
    if (CEB) latch_b <= word(DATA_WIDTH_B, ADB);
    if (OCEB) held_b <= latch_b;
  end

  wire [35:0] a = REGMODE_A == "OUTREG" ? held_a : latch_a, b = REGMODE_B == "OUTREG" ? held_b : latch_b;
  assign {DOB, DOA} = DATA_WIDTH_B == 36 ? b : {b[17:0], a[17:0]};
endmodule
