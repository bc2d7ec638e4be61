NAME          blend
ROWS
 N  COST
 E  mass
 G  protein
 L  fibre
COLUMNS
    maize     COST      3
    maize     mass      1
    maize     protein   0.1
    maize     fibre     0.05
    soy       COST      5
    soy       mass      1
    soy       protein   0.4
    soy       fibre     0.02
    barley    COST      4
    barley    mass      1
    barley    protein   0.2
    barley    fibre     0.08
RHS
    RHS1      mass      100
    RHS1      protein   25
    RHS1      fibre     5
BOUNDS
 UP BND1      maize     60
ENDATA
