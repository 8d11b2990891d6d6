"""Two tiny benchmark instances. The classic one has parallel edges and a loop; its optimum is 29."""

CLASSIC = """NOMBRE : tiny
COMENTARIO : 29 (cota superior)
VERTICES : 3
ARISTAS_REQ : 3
ARISTAS_NOREQ : 2
VEHICULOS : 1
CAPACIDAD : 10
LISTA_ARISTAS_REQ :
( 1, 2) coste 9 demanda 6
( 2, 2) coste 4 demanda 4
( 1, 3) coste 7 demanda 5
LISTA_ARISTAS_NOREQ :
( 1, 2) coste 2
( 2, 3) coste 20
DEPOSITO : 1
"""

TIMED = """NAME : rush
VERTICES : 3
EDG_REQ : 1
EDG_NONREQ : 1
VEHICLES : 1
CAPACITY : 10
DEPOT : 0
STARTTIME : 0
ENDTIME : 420
SERVICE_SPEED_FACTOR : 0.50
[NETWORK_DATA]
1 2 10 3 2 [ 20 ] [ 1.00 2.00 ]
2 1 10 3 2 [ 20 ] [ 0.50 1.00 ]
0 1 10 0 1 [ ] [ 1.00 ]
1 0 10 0 2 [ 100 ] [ 2.00 1.00 ]
"""
