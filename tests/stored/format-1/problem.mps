NAME boxhull
ROWS
 N  obj
 G  budget
COLUMNS
    heat      obj       -3
    heat      budget    1
    flow      obj       -1
    flow      budget    1
    MARKER    'MARKER'                 'INTORG'
    on        obj       0.25
    on        budget    2
    shift     obj       1
    MARKER    'MARKER'                 'INTEND'
RHS
    RHS       obj       -7
    RHS       budget    -4
RANGES
    RNG       budget    13
BOUNDS
 LO BND       heat      0
 UP BND       heat      2
 LO BND       flow      -1
 UP BND       flow      1
 LO BND       on        0
 UP BND       on        1
 LO BND       shift     -2
 UP BND       shift     3
QUADOBJ
    heat      on        -1
    flow      flow      4
    on        on        -2
    on        shift     0.5
ENDATA
