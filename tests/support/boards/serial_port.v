// The host's UART, byte by byte, around the module `linked`. A bit lasts `BIT cycles, and an oscillator period 4.
module serial_port(input clk);
  localparam BIT = `BIT;

  // The bench toggles `send` to start `to_board`. `received` toggles with each new `to_host`.
  reg [7:0] to_board /*verilator public_flat_rw*/ = 0;
  reg send /*verilator public_flat_rw*/ = 0;
  reg [7:0] to_host /*verilator public_flat_rd*/ = 0;
  reg received /*verilator public_flat_rd*/ = 0;

  reg [1:0] divider = 0;
  reg [3:0] starting = 15;
  reg [8:0] outgoing = ~0;
  reg [7:0] incoming = 0, out_time = 0, in_time = 0;
  reg sent = 0;
  wire tx;

  linked board(.clk(clk), .rst(starting[0]), .oscillator_clk(divider[1]), .oscillator_rst(1'b0), .rx(outgoing[0]), .tx(tx));

  always @(posedge clk) begin
    divider <= divider + 1;
    starting <= starting >> 1;

    out_time <= out_time == BIT - 1 ? 0 : out_time + 1;
    if (out_time == BIT - 1) outgoing <= {1'b1, outgoing[8:1]};
    if (send != sent) {sent, out_time, outgoing} <= {send, 8'd0, to_board, 1'b0};

    if (!starting[0] && (in_time || !tx)) in_time <= in_time + 1;
    if (in_time % BIT == BIT / 2) incoming <= {tx, incoming[7:1]};
    if (in_time == 9 * BIT + BIT / 2) {in_time, to_host, received} <= {8'd0, incoming, received ^ tx};
  end
endmodule
