// Plays a script into the core and records what comes back, with no help from outside but the clock.
//
// A step of the script is 64 bits: operation (4), argument (28), data (32). See script.py.
// A line of the record is 128 bits in hexadecimal: operation (4), data (60), cycle (64).
module player(input clk);
  localparam SAMPLE = 0, WRITE = 1, READ = 2, RESET = 3, WAIT = 4, DRAIN = 5, STALL = 6, MARK = 7, STOP = 8, SCORE = 9;
  localparam RUNNING = 0, FINISHED = 1, HUNG = 2, BROKE_HANDSHAKE = 3;

  reg [1:0] state /*verilator public_flat_rd*/ = RUNNING;
  reg [63:0] scores /*verilator public_flat_rd*/ = 0;
  reg [63:0] cycle = 0, working_cycles = 0, quiet = 0;

  // Gaps and stalls are chances in 65,536. The core may be quiet for `patience` cycles.
  reg [63:0] random, patience;
  reg [15:0] gaps, stalls;
  string folder;
  integer script, record, found;
  initial begin
    found = $value$plusargs("seed=%h", random);
    found = $value$plusargs("patience=%d", patience);
    found = $value$plusargs("gaps=%d", gaps);
    found = $value$plusargs("stalls=%d", stalls);
    found = $value$plusargs("folder=%s", folder);
    script = $fopen({folder, "/script"}, "rb");
    record = $fopen({folder, "/record"}, "w");
  end

  reg [63:0] step = {4'd3, 28'd0, 32'd1}, fetched;  // one cycle of RESET
  wire [3:0] operation = step[63:60];
  wire [27:0] argument = step[59:32];
  wire [31:0] data = step[31:0];
  reg [31:0] age = 0, stalled = 0;
  reg gap = 0, ready = 0;

  wire rst = operation == RESET;
  wire valid = operation == SAMPLE && !gap;
  wire accepted, offered, idle, working;
  wire [31:0] read_data;
  wire [39:0] score;
  core core(
    .clk(clk), .rst(rst), .idle(idle), .working(working),
    .samples__valid(valid), .samples__ready(accepted), .samples__payload(valid ? data : random[63:32]),
    .scores__valid(offered), .scores__ready(ready), .scores__payload(score),
    .bus__address(argument), .bus__write(operation == WRITE), .bus__write_data(data), .bus__read_data(read_data)
  );

  // A MARK's data appears here for one cycle, so that code added to the core can act on it.
  reg [27:0] countdown = 0;
  reg [31:0] mark = 0;
  wire marked = countdown == 1;

  reg held = 0;
  reg [39:0] held_score = 0;
  wire taken = offered && ready && !rst;
  wire done = operation == SAMPLE ? valid && accepted
            : operation == READ ? age == 1
            : operation == RESET || operation == WAIT ? age + 1 >= data
            : operation == DRAIN ? idle && age >= 4
            : operation != STOP;

  task note(input [3:0] what, input [59:0] value);
    $fwrite(record, "%h%h\n", {what, value}, cycle);
  endtask

  task finish(input [1:0] how);
    begin
      note(STOP, {working_cycles[57:0], how});
      $fclose(record);
      state <= how;
    end
  endtask

  always @(posedge clk) if (state == RUNNING) begin
    cycle <= cycle + 1;
    working_cycles <= working_cycles + working;
    random <= random * 64'd6364136223846793005 + 64'd1442695040888963407;
    if (done || !valid) gap <= random[63:48] < gaps;
    ready <= random[47:32] >= stalls && stalled == 0;
    if (stalled != 0) stalled <= stalled - 1;
    if (countdown != 0) countdown <= countdown - 1;
    if (marked) note(MARK, mark);
    held <= offered && !ready && !rst;
    held_score <= score;
    if (taken) begin
      note(SCORE, score);
      scores <= scores + 1;
    end

    age <= done ? 0 : age + 1;
    quiet <= done || taken || stalled != 0 || operation == WAIT ? 0 : quiet + 1;
    if (done) begin
      if (operation == SAMPLE && argument != 0) note(SAMPLE, data);
      if (operation == READ) note(READ, read_data);
      if (operation == RESET) note(RESET, 0);
      if (operation == STALL) stalled <= data;
      if (operation == MARK) {countdown, mark} <= {argument + 28'd1, data};
      found = $fread(fetched, script);
      step <= found == 8 ? fetched : {4'd8, 60'd0};  // STOP
    end

    if (operation == STOP) finish(FINISHED);
    else if (quiet > patience) finish(HUNG);
    else if (held && !(offered && score == held_score)) finish(BROKE_HANDSHAKE);
  end
endmodule
