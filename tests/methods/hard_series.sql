-- Simulated series that are easy to get wrong. Each query gives true when the result is right.

-- A few months of history are read as a trend
-- Right: a shop's first December does not go on rising.
WITH s AS (SELECT (DATE '2023-08-01'+to_months(i::INT))::DATE d, [640,610,630,720,1320][i+1] y FROM range(5) r(i))
SELECT max(forecast)<1400 AND min(lower)<650 FROM forecast('s','d','y',horizon:=12);

-- One year of a Christmas item
-- Right: January's interval reaches near last January.
WITH s AS (SELECT (DATE '2022-12-01'+to_months(i::INT))::DATE d, [2500,30,10,80,0,20,350,380,400,2100,3200,7900][i+1] y FROM range(12) r(i))
SELECT min(lower) FILTER (month(ts) IN (1,2))<300 FROM forecast('s','d','y',horizon:=6);

-- An event with no effect changes the forecast
-- Right: the peak on the last Friday stays.
WITH s AS (SELECT DATE '2022-01-01'+i::INT d, if(isodow(d)=5 AND month(d+7)<>month(d),3,1)*100*(0.94+hash(i,11)%120/1000) y FROM range(600) r(i)),
e AS (SELECT 'x' AS name, DATE '2022-06-14' AS starts, starts AS ends)
SELECT max(abs(b.forecast/a.forecast-1))<0.03 FROM forecast('s','d','y',horizon:=35) a JOIN forecast('s','d','y',horizon:=35,events:='e') b USING (ts);

-- An event that lies in the future makes `auto` fail
-- Right: a forecast, with a warning.
WITH s AS (SELECT (DATE '2023-01-01'+to_months(i::INT))::DATE d, 100+i%3 y FROM range(24) r(i)),
e AS (SELECT 'end' AS name, DATE '2025-03-01' AS starts, NULL::DATE AS ends)
SELECT count(forecast)=4 FROM forecast('s','d','y',events:='e',horizon:=4);

-- `backtest` does not test what `forecast` does
-- Right: the same cut-off gives the same figure.
WITH o AS (SELECT 'a' k, DATE '2022-01-01'+i::INT d, 5+hash(i)%3 y FROM range(700) r(i) UNION ALL SELECT 'b', DATE '2022-01-01'+i::INT, 5 FROM range(761) r(i))
SELECT abs(f.forecast-b.forecast)<1e-6
FROM forecast('o','d','y',by:='k',frequency:='month',duplicates:='sum',gaps:='zero',horizon:=1,as_of:=DATE '2023-12-31') f
JOIN backtest('o','d','y',by:='k',frequency:='month',duplicates:='sum',gaps:='zero',horizon:=1,folds:=1,as_of:=DATE '2024-01-31') b USING (k,ts) WHERE k='a';

-- A higher price sells more
-- Right: where demand only ever fell with the price, it does not rise beyond the highest past price, which is 11.
WITH h AS (SELECT p, DATE '2023-01-02'+7*n::INT d, if(hash(p,n,'d')%2=0,4.5+hash(p,n,'c')%45/10,9+hash(p,n//8)%5/2) price,
    round(100*exp(0.09*pow(greatest(10-price,0),2))*exp(hash(p,n,'e')%1000/1000-0.5)) y FROM range(40) a(p), range(120) b(n)),
s AS (SELECT plan, h.* FROM h, (VALUES (11),(12)) v(plan) UNION ALL SELECT plan, p, DATE '2023-01-02'+840, plan, NULL FROM range(40) a(p), (VALUES (11),(12)) v(plan))
SELECT max(ratio)<1.02 FROM (SELECT sum(forecast) FILTER (plan=12)/sum(forecast) FILTER (plan=11) ratio FROM forecast('s','d','y',by:=['p','plan'],regressors:='price') GROUP BY p);

-- Summed orders are taken for a running total
-- Right: rows that were added up are never a counter.
WITH o AS (SELECT (DATE '2022-12-01'+to_months(i::INT))::DATE+k::INT d, if(k=0,[30,0,0,0,0,0,5,10,35,310,850,1900][i+1],0) y FROM range(12) r(i), (VALUES (0),(14),(27)) v(k))
SELECT max(forecast)<4000 AND NOT bool_or(model ILIKE '%increments%') FROM forecast('o','d','y',frequency:='month',duplicates:='sum',gaps:='zero',horizon:=6,as_of:=DATE '2023-11-30');

-- One hot day becomes a yearly peak
-- Right: like its neighbours, or a warning.
WITH s AS (SELECT DATE '2012-01-01'+i::INT d, 10000+1200*(isodow(d)<6)::INT+hash(i)%600+4500*(d='2012-12-23' OR (month(d)<4 AND hash(i,'h')%8=0))::INT y FROM range(700) r(i))
SELECT forecast<13000 OR status='warning' FROM forecast('s','d','y',horizon:=30) WHERE ts='2013-12-23';

-- `auto_fit` says that a strong U-shaped driver has no effect
-- Right: its terms show the effect.
WITH s AS (SELECT TIMESTAMP '2023-01-01'+to_hours(i) d, 18-9*cos(2*pi()*i/8766)-4*cos(2*pi()*i/24)+4*sin(i/19.7)+3*sin(i/47.3) t, 1000+40*abs(t-18)+100*sin(2*pi()*i/24)+hash(i)%30 y FROM range(17520) r(i))
SELECT min(c.p_value)<0.001 FROM (SELECT unnest(coefficients) c FROM auto_fit('s','d','y',regressors:='t')) WHERE c.term='t' OR c.term LIKE 't %' OR c.term LIKE 't.%';

-- A daylight-saving hour is taken for a gap
-- Right: complete data gets no warning.
SET TimeZone='America/New_York';
WITH s AS (SELECT TIMESTAMPTZ '2012-01-01'+to_hours(i) d, 100+hash(i)%10 y FROM range(26304) r(i))
SELECT status='ok' FROM forecast('s','d','y',frequency:='month',duplicates:='sum',horizon:=1);

-- A growing factory ships nothing in weeks 31 and 32 and half as much again in week 30
-- Right: within 12% of the normal weekly level of the truth.
WITH a AS (SELECT i, DATE '2020-01-06'+7*i::INT d, (500+2*i)*CASE WHEN week(d) IN (31,32) THEN 0 WHEN week(d)=30 THEN 1.5 ELSE 1 END m FROM range(248) r(i)),
s AS (SELECT * EXCLUDE (m), if(i<228,m*(0.94+hash(i,11)%120/1000),NULL) y FROM a WHERE i<228 AND (true))
SELECT coalesce(count(forecast)=20 AND bool_and(abs(forecast-m)<=0.12*(500+2*i)*greatest(m/(500+2*i),1)),false) FROM forecast('s','d','y',horizon:=20) f LEFT JOIN a ON a.d=f.ts;

-- Weekends are high in winter and low in summer, every year
-- Right: from late April, June and July are within 20% of the truth.
WITH a AS (SELECT i, DATE '2021-01-01'+i::INT d, if((isodow(d)>5)=(month(d) BETWEEN 5 AND 9),200,400) m FROM range(1305) r(i)),
s AS (SELECT * EXCLUDE (m), if(i<1205,m*(0.94+hash(i,11)%120/1000),NULL) y FROM a WHERE i<1205 AND (true))
SELECT coalesce(bool_and(abs(forecast/m-1)<0.2) FILTER (month(ts) IN (6,7)),false) FROM forecast('s','d','y',horizon:=100) f LEFT JOIN a ON a.d=f.ts;

-- The weekly pattern changed for good ten weeks ago
-- Right: every day within 12% of the new pattern.
WITH a AS (SELECT i, DATE '2022-01-03'+i::INT d, 500*if(i<730,[1,1,1,1,1.1,0.5,0.4],[0.6,1.1,1.2,1.1,0.5,0.6,0.5])[isodow(d)] m FROM range(814) r(i)),
s AS (SELECT * EXCLUDE (m), if(i<800,m*(0.94+hash(i,11)%120/1000),NULL) y FROM a WHERE i<800 AND (true))
SELECT coalesce(count(forecast)=14 AND bool_and(abs(forecast-m)<=0.12*m),false) FROM forecast('s','d','y',horizon:=14) f LEFT JOIN a ON a.d=f.ts;

-- A Valentine's peak has the same size whatever the weekday, in a shop with strong weekends
-- Right: the peak, now on a weekday, is within 20% of 900.
WITH a AS (SELECT i, DATE '2019-06-01'+i::INT d, if(strftime(d,'%m%d')='0214',900,if(isodow(d)>5,300,120)) m FROM range(1360) r(i)),
s AS (SELECT * EXCLUDE (m), if(i<1330,m*(0.94+hash(i,11)%120/1000),NULL) y FROM a WHERE i<1330 AND (true)),
e AS (SELECT 'valentine' AS name, make_date(yr::INT,2,14) starts, starts ends FROM range(2020,2024) r(yr))
SELECT coalesce(count(forecast)=30 AND bool_and(abs(forecast-m)<=0.2*m),false) FROM forecast('s','d','y',horizon:=30,events:='e') f LEFT JOIN a ON a.d=f.ts;

-- The noise is five times larger every summer than in winter, at the same level
-- Right: from the end of March, the July 90% interval is at least 250 wide (truth 360) and 1.8 times as wide as in April (truth 72).
WITH a AS (SELECT i, DATE '2021-04-01'+i::INT d, 1000 m FROM range(1218) r(i)),
s AS (SELECT * EXCLUDE (m), if(i<1096,m+if(month(d) IN (6,7,8),400,80)*((hash((i)*1009+1)%1000/1000)-0.5),NULL) y FROM a WHERE i<1096 AND (true))
SELECT coalesce(avg(upper-lower) FILTER (month(ts)=7)>250 AND avg(upper-lower) FILTER (month(ts)=7)>1.8*avg(upper-lower) FILTER (month(ts)=4),false) FROM forecast('s','d','y',horizon:=122,level:=90) f LEFT JOIN a ON a.d=f.ts;

-- Advertising has its largest effect two to three weeks later
-- Right: every week within 12% of the truth.
WITH a AS (SELECT i, DATE '2021-01-04'+7*i::INT d, 1000*((hash((i+9)*1009+5)%1000/1000)<0.2)::INT x, 400+80*((hash((i+9-1)*1009+5)%1000/1000)<0.2)::INT+240*((hash((i+9-2)*1009+5)%1000/1000)<0.2)::INT+160*((hash((i+9-3)*1009+5)%1000/1000)<0.2)::INT m FROM range(196) r(i)),
s AS (SELECT * EXCLUDE (m), if(i<180,m*(0.94+hash(i,11)%120/1000),NULL) y FROM a WHERE true)
SELECT coalesce(count(forecast)=16 AND bool_and(abs(forecast-m)<=0.12*m),false) FROM forecast('s','d','y',horizon:=16,regressors:='x') f LEFT JOIN a ON a.d=f.ts;

-- A hotel's revenue doubles in October of every second year, for a trade fair seen five times
-- Right: every month of two years, the fair October included, within 22% of the truth.
WITH a AS (SELECT i, (DATE '2014-01-01'+to_months(i::INT))::DATE d, 900*(1+0.25*sin(2*pi()*month(d)/12))*if(month(d)=10 AND year(d)%2=0,2,1) m FROM range(144) r(i)),
s AS (SELECT * EXCLUDE (m), if(i<120,m*(0.94+hash(i,11)%120/1000),NULL) y FROM a WHERE i<120 AND (true))
SELECT coalesce(count(forecast)=24 AND bool_and(abs(forecast-m)<=0.22*m),false) FROM forecast('s','d','y',horizon:=24) f LEFT JOIN a ON a.d=f.ts;

-- The interval for a 30-day sum of independent daily noise
-- Right: about 3000, with a 90% width between 0.7 and 2 times the true 416.
WITH s AS (SELECT DATE '2023-01-01'+i::INT d, 60+80*(hash((i)*1009+4)%1000/1000) y FROM range(500) r(i))
SELECT coalesce(bool_and(forecast BETWEEN 2800 AND 3200 AND upper-lower BETWEEN 290 AND 832),false) FROM forecast_totals('s','d','y',horizon:=30,level:=90);

-- One store's event moves the other stores
-- Right: the total gets the promotion, and store 0 stays near 120.
WITH s AS (SELECT k, (DATE '2020-01-01'+to_months(i::INT))::DATE d, 100*(k+1)+hash(i,k)%40+if(k=3 AND i IN (14,31,40),300,0) y FROM range(60) a(i), range(4) b(k)),
e AS (SELECT 'promo' AS name, d starts, d ends, 3 k FROM (VALUES (DATE '2021-03-01'),(DATE '2022-08-01'),(DATE '2023-05-01'),(DATE '2025-01-01')) x(d))
SELECT abs(max(forecast) FILTER (k=0)-120)<8 AND abs(max(forecast) FILTER (k IS NULL)-1380)<40 AND max(upper-lower)<200 FROM forecast_hierarchy('s','d','y',by:='k',horizon:=1,events:='e');

-- Reconciling brings a stopped product back
-- Right: it stays at zero, as its own message says.
WITH o AS (SELECT 'p'||p k, DATE '2025-01-01'+n::INT d, round((5+hash(p,n)%10)*(1+pow(n/334,4)*(p%3))) y FROM range(8) a(p), range(334) b(n)
    UNION ALL SELECT 'old', DATE '2025-01-01'+n::INT, 2+hash(n//30)%40 FROM range(255) b(n))
SELECT max(forecast)<1 FROM forecast_hierarchy('o','d','y',by:='k',frequency:='month',duplicates:='sum',gaps:='zero',as_of:='latest',horizon:=6) WHERE k='old';

-- In a hierarchy, a new model replaces the old one while their total stays flat
-- Right: the total stays within 8% of 1000, the old model under 80 and the new one between 880 and 1100.
WITH s AS (SELECT k, DATE '2023-01-02'+7*i::INT d, round(1000*abs(k-1/(1+exp((84-i)/4)))*(0.95+0.1*(hash((i)*1009+k)%1000/1000))) y FROM range(100) r(i), range(2) q(k) WHERE k=1 OR i>=66)
SELECT coalesce(count(forecast)=39 AND bool_and(CASE WHEN k IS NULL THEN abs(forecast-1000)<80 WHEN k=1 THEN forecast<80 ELSE forecast BETWEEN 880 AND 1100 END),false) FROM forecast_hierarchy('s','d','y',by:='k',horizon:=13);

-- `allocate` counts order dates as periods
-- Right: shares of twelve months, or a warning on every row.
WITH o AS (SELECT DATE '2025-01-01'+n::INT d, k, 10 y FROM range(365) a(n), (VALUES ('A'),('B')) v(k) WHERE k='A' OR n<350),
t AS (SELECT DATE '2026-01-01' ts, 600.0 forecast UNION ALL SELECT DATE '2026-02-01', 600.0)
SELECT min(share)>0.45 OR bool_and(status<>'ok') FROM allocate('o','d','y',by:='k',totals:='t',periods:=12);

-- An effect that builds up is reported as none, with a small standard error
-- Right: near 15%, or a warning that the response does not fit.
WITH r AS (SELECT s, DATE '2023-01-01'+n::INT d, ln(10000)+0.1*sin(n/58.1)+0.2*(isodow(d)<6)::INT+(hash(n,'c')%1000/1000-0.5)*0.2 control,
    exp(control+(hash(s,n)%1000/1000-0.5)*0.1)*(1+0.15*least(greatest((n-364)/56,0),1)) y FROM range(10) a(s), range(600) b(n)),
e AS (SELECT 'new line' AS name, DATE '2024-01-01' AS starts, NULL::DATE AS ends)
SELECT bool_and(percent BETWEEN 10 AND 20 OR status='warning') FROM intervention_effects('r','d','y',by:='s',events:='e',regressors:='control',transform:='log');

-- Last year's typhoons hide today's outage
-- Right: losing half of the riders is flagged.
WITH s AS (SELECT DATE '2024-01-01'+n::INT d, round((14000-8000*(isodow(d)>5)::INT)*(0.97+hash(n)%60/1000)*CASE WHEN n IN (205,206,275,276,304) THEN 0.1 WHEN n=553 THEN 0.5 ELSE 1 END) y FROM range(554) a(n))
SELECT is_anomaly FROM detect_anomalies('s','d','y',latest:=1);

-- A batch job makes a spike every Sunday at 06:00 in hourly data
-- Right: the usual spike is not flagged, and at most two other hours are.
WITH s AS (SELECT TIMESTAMP '2024-04-01'+to_hours(i) d, if(isodow(d)=7 AND hour(d)=6,400,50)*(0.94+hash(i,11)%120/1000) y FROM range(1008) r(i))
SELECT coalesce(NOT bool_or(is_anomaly) FILTER (hour(ts)=6) AND count(*) FILTER (is_anomaly)<=2,false) FROM detect_anomalies('s','d','y');

-- Traffic that drops every Christmas and New Year must not raise alarms when the country is given
-- Right: at most one flag in the last 14 days.
WITH s AS (SELECT DATE '2021-01-01'+i::INT d, 800*if(isodow(d)>5 OR strftime(d,'%m%d') IN ('1225','1226','0101'),0.4,1)*(0.94+hash(i,11)%120/1000) y FROM range(1466) r(i))
SELECT coalesce(count(is_anomaly)=14 AND count(*) FILTER (is_anomaly)<=1,false) FROM detect_anomalies('s','d','y',latest:=14,country:='DE');

-- A 60-fold spike shortly before the checked window must not hide a later 50% rise
-- Right: the later rise is flagged, with at most one other flag.
WITH s AS (SELECT TIMESTAMP '2024-05-01'+to_hours(i) d, (100+30*sin(i*pi()/12))*(0.94+hash(i,11)%120/1000)*CASE WHEN i IN (470,471) THEN 60 WHEN i=492 THEN 1.5 ELSE 1 END y FROM range(504) r(i))
SELECT coalesce(bool_or(is_anomaly AND hour(ts)=12) AND count(*) FILTER (is_anomaly)<=2,false) FROM detect_anomalies('s','d','y');

-- A cumulative meter stops rising for one day
-- Right: that day is flagged, with at most one other flag.
WITH s AS (SELECT DATE '2024-01-01'+i::INT d, 50000+sum(if(i=196,0,300*[1,1,1.1,1.1,1.3,1.5,0.7][isodow(d)]*(0.94+hash(i,11)%120/1000))) OVER (ORDER BY i) y FROM range(200) r(i))
SELECT coalesce(bool_or(is_anomaly AND ts=DATE '2024-01-01'+196) AND count(*) FILTER (is_anomaly)<=2,false) FROM detect_anomalies('s','d','y');

-- A hundredfold typo in eleven quarters of seasonal data
-- Right: the typo is found, and nothing else.
WITH s AS (SELECT (DATE '2022-01-01'+to_months(3*i::INT))::DATE d, [40,55,70,95][i%4+1]*(0.94+hash(i,11)%120/1000)*if(i=6,100,1) y FROM range(11) r(i))
SELECT coalesce(count(*)=1 AND min(ts)='2023-07-01',false) FROM detect_outliers('s','d','y');
