package main
import ("context";"fmt";"os";"syscall";"strconv";"strings"
"github.com/ltune/ltune/optimize/search";"github.com/ltune/ltune/optimize/spec";"github.com/ltune/ltune/sim")
func cpu() float64 { var r syscall.Rusage; syscall.Getrusage(0,&r); return float64(r.Utime.Nano())/1e9 }
func main(){ s,err:=spec.Load(os.Args[1]); if err!=nil{panic(err)}
for _,a:=range os.Args[2:]{ var pt []float64; for _,x:=range strings.Split(a,","){v,_:=strconv.ParseFloat(x,64); pt=append(pt,v)}
p,_:=s.PlantAt(pt); o:=s.Options; o.Workers=1
var pr sim.Progress; t:=cpu(); r,_:=search.Tune(sim.WithProgress(context.Background(),&pr),p,o); d,_:=pr.Packets()
fmt.Printf("%v lt %g V %.4f miss %.5f runs %d settled %v %s  %.3fs %.3g pk cost %.3g", pt,r.Setting.LT,r.V,r.Miss.Value,r.Runs,r.Settled,r.Status,cpu()-t,d,search.Cost(p,o))
o.MaxMiss=0; t=cpu(); r,_=search.Tune(context.Background(),p,o); fmt.Printf(" | free lt %g V %.4f runs %d %.3fs\n",r.Setting.LT,r.V,r.Runs,cpu()-t)}}
