function mpc = valley
% An invented grid of four buses, for the examples in docs/importing.md.
mpc.version = '2';
mpc.baseMVA = 100;

%	bus	type	Pd	Qd	Gs	Bs	area	Vm	Va	baseKV	zone	Vmax	Vmin
mpc.bus = [
	1	3	0	0	0	0	1	1	0	220	1	1.1	0.9;
	2	2	120	30	0	0	1	1	0	220	1	1.1	0.9;
	3	1	180	40	0	0	1	1	0	220	1	1.1	0.9;
	4	1	20	5	0	0	1	1	0	220	1	1.1	0.9;
];

%	bus	Pg	Qg	Qmax	Qmin	Vg	mBase	status	Pmax	Pmin
mpc.gen = [
	1	220	0	150	-150	1	100	1	300	60;
	2	100	0	80	-80	1	100	1	160	20;
];

%	from	to	r	x	b	rateA	rateB	rateC	ratio	angle	status	angmin	angmax
mpc.branch = [
	1	2	0.01	0.08	0	200	200	240	0	0	1	-360	360;
	1	3	0.01	0.1	0	200	200	240	0	0	1	-360	360;
	2	3	0.01	0.12	0	150	150	180	0	0	1	-360	360;
	3	4	0.01	0.06	0	90	90	110	0	0	1	-360	360;
];

%	model	startup	shutdown	n	c2	c1	c0
mpc.gencost = [
	2	2000	0	3	0	24	400;
	2	500	0	3	0	55	150;
];
