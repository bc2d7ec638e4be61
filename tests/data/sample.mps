* Every kind of row, range and bound
NAME          SAMPLE
OBJSENSE
    MAX
ROWS
 N  PROFIT
 L  LABOUR
 G  DEMAND
 E  BLEND
 E  STOCK
 E  MIX
 N  NOTE
COLUMNS
    CAFE      PROFIT             3.5   LABOUR             1.0
    CAFE      DEMAND             1.0   NOTE               9.0
    TEA       PROFIT             2.0   LABOUR             2.0
    TEA       BLEND              1.0
    SUGAR     PROFIT            -1.0   BLEND             -1.0
    SUGAR     STOCK              1.0
    MILK      PROFIT            0.25   STOCK              1.0
    MILK      MIX                1.0
    ICE       PROFIT            -0.5   MIX                1.0
    CUP       PROFIT             1.0   DEMAND         1.5E+00
RHS
    RHS       PROFIT           -10.0   LABOUR            14.0
    RHS       DEMAND             2.0   BLEND              1.0
    RHS       STOCK              6.0   MIX                4.0
RANGES
    RNG       LABOUR             8.0   DEMAND            -7.0
    RNG       BLEND              2.0   STOCK             -3.0
BOUNDS
 UP BND       CAFE               4.0
 LO BND       TEA                1.0
 PL BND       TEA
 FR BND       SUGAR
 MI BND       MILK
 UP BND       MILK               3.0
 LO BND       ICE               -2.0
 FX BND       CUP                2.0
ENDATA
