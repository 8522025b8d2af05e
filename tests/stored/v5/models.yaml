components:
-   name: flare
    type: SkyModel
    datasets_names:
    - flare
    spectral:
        type: PowerLawSpectralModel
        parameters:
        -   name: index
            value: 3.3406931672432543
            error: 0.21456250651911704
        -   name: amplitude
            value: 1.1575614339801098e-10
            unit: TeV-1 s-1 cm-2
            error: 3.506692169024202e-11
        -   name: reference
            value: 1.0
            unit: TeV
    temporal:
        type: LIVTemporalModel
        format_version: 4
        reference_time:
            jd1: 2451545.0
            jd2: 0.0
            scale: tt
        order: 1
        lag_model: jp
        cosmology:
            class: FlatLambdaCDM
            name: Bolmont2022
            H0:
                value: 67.4
                unit: km / (Mpc s)
            Om0: 0.315
            Tcmb0:
                value: 0.0
                unit: K
            Neff: 3.04
            Ob0: 0.0
        pivot: 0.39857467108998024 TeV
        template_energy: 0.0 TeV
        template:
            type: SumTemplate
            format_version: 4
            reference_time:
                jd1: 2451545.0
                jd2: 0.0
                scale: tt
            components:
            -   type: AsymmetricGaussianTemplate
                format_version: 4
                reference_time:
                    jd1: 2451545.0
                    jd2: 0.0
                    scale: tt
                parameters:
                -   name: peak
                    value: 476.43830829670543
                    unit: s
                    error: 17.496243977572455
                    frozen: false
                -   name: rise
                    value: 53.629785325834
                    unit: s
                    error: 12.232863397719314
                    min: 0.6
                    frozen: false
                -   name: decay
                    value: 64.45356389476898
                    unit: s
                    error: 12.406871262720625
                    min: 0.6
                    frozen: false
            -   type: LorentzianTemplate
                format_version: 4
                reference_time:
                    jd1: 2451545.0
                    jd2: 0.0
                    scale: tt
                parameters:
                -   name: peak
                    value: 700.0
                    unit: s
                    frozen: true
                -   name: width
                    value: 50.0
                    unit: s
                    min: 0.5
                    frozen: true
            parameters:
            -   name: height_0
                value: 1.0
                min: 0.0
                frozen: true
            -   name: height_1
                value: 0.0
                min: 0.0
                frozen: false
        evolution: null
        parameters:
        -   name: lambda_liv
            value: 51.17013509797977
            unit: s / TeV
            error: 64.02587198702597
            frozen: false
            link: lambda_liv@tbDfV50W
            n_links: 4
        -   name: redshift
            value: 0.1
            min: 0.0001
            frozen: true
        -   name: hardening
            value: 0.0
            min: -1.0
            max: 1.0
            frozen: true
-   name: steady
    type: SkyModel
    datasets_names:
    - flare
    spectral:
        type: PowerLawSpectralModel
        parameters:
        -   name: index
            value: 2.0
            frozen: true
        -   name: amplitude
            value: 1.0e-12
            unit: TeV-1 s-1 cm-2
            frozen: true
        -   name: reference
            value: 1.0
            unit: TeV
-   type: LIVBackgroundModel
    format_version: 4
    name: flare-liv-background
    datasets_names:
    - flare
    parameters:
    -   name: norm
        value: 0.0
        min: 0.0
        frozen: false
    -   name: tilt
        value: 0.0
        min: -10.0
        max: 10.0
        frozen: true
-   type: EnergyScaleModel
    format_version: 4
    name: flare-liv-energy-scale
    datasets_names:
    - flare
    parameters:
    -   name: scale
        value: 1.0216296585427536
        error: 0.09458633301300177
        min: 0.05
        frozen: false
        prior:
            type: GaussianPrior
            parameters:
            -   name: mu
                value: 1.0
                unit: ''
            -   name: sigma
                value: 0.1
                unit: ''
            weight: 1
-   type: ExposureScaleModel
    format_version: 4
    name: flare-liv-exposure-scale
    datasets_names:
    - flare
    parameters:
    -   name: norm
        value: 1.0
        min: 0.0
        frozen: true
-   name: list
    type: SkyModel
    datasets_names:
    - list
    spectral:
        type: PowerLawSpectralModel
        parameters:
        -   name: index
            value: 2.6
            frozen: true
        -   name: amplitude
            value: 1.0e-09
            unit: 1 / (TeV s cm2)
            frozen: true
        -   name: reference
            value: 1.0
            unit: TeV
    temporal:
        type: LIVTemporalModel
        format_version: 4
        reference_time:
            jd1: 2451545.0
            jd2: 0.0
            scale: tt
        order: 1
        lag_model: jp
        cosmology:
            class: FlatLambdaCDM
            name: Bolmont2022
            H0:
                value: 67.4
                unit: km / (Mpc s)
            Om0: 0.315
            Tcmb0:
                value: 0.0
                unit: K
            Neff: 3.04
            Ob0: 0.0
        pivot: 0.4463820372116839 TeV
        template_energy: 0.4463820372116839 TeV
        template:
            type: SplineTemplate
            format_version: 4
            reference_time:
                jd1: 2451545.0
                jd2: 0.0
                scale: tt
            knots:
            - -21535.73311838576
            - -13861.738652653334
            - -8877.71478627578
            - -5627.941063960275
            - -3506.987467855407
            - -2127.8615486281597
            - -1226.6404367930948
            - -639.5935826178512
            - -258.0954352377095
            - -8.899803109331486
            - 153.10881983906705
            - 258.56588571496087
            - 326.85095096903484
            - 370.65390214473666
            - 398.0649641792262
            - 415.44514967690577
            - 428.2766920285892
            - 439.241055724863
            - 449.33719054768994
            - 458.23004837392216
            - 466.07984536962044
            - 473.22345513842913
            - 480.0119422945504
            - 486.8134320940993
            - 493.9987108607398
            - 501.36333702908166
            - 508.17359096170895
            - 514.4654182695681
            - 521.43828749759
            - 528.6566861362359
            - 536.0594824369142
            - 544.0709021124974
            - 553.4104926031949
            - 566.0797454773891
            - 583.1129453317293
            - 607.7645830224906
            - 646.6413195615762
            - 707.3241250087783
            - 801.0046905087884
            - 945.1057812855113
            - 1166.872178918356
            - 1506.3549083049118
            - 2028.2850320775308
            - 2830.7112026393843
            - 4057.856919938829
            - 5943.911871608351
            - 8835.168500910851
            - 13276.872075235136
            - 20096.702271660477
            - 30537.53554196985
            knot_unit: s
            auto_smoothing: true
            sharp_knots: []
            evolves: true
            mesh:
                stretch:
                - 0
                - 0
                - 0
                - 0
                - 0
                - 0
                - 0
                - 0
                - 0
                - 0
                - 0
                - 0
                - 0
                - 0
                - 0
                - 0
                - 0
                - 0
                - 0
                - 0
                - 0
                - 0
                - 0
                - 0
                - 0
                - 0
                - 0
                - 0
                - 0
                - 0
                - 0
                - 0
                - 0
                - 0
                - 0
                - 0
                - 0
                - 0
                - 0
                - 0
                - 0
                - 0
                - 0
                - 0
                - 0
                - 0
                - 0
                - 0
                - 0
                - 0
                scale:
                - 4411.071092413061
                - 2908.9883790038753
                - 1933.4317603049058
                - 1297.3316233320231
                - 882.1830658397936
                - 612.237444672593
                - 435.8353558918767
                - 320.9287143044417
                - 246.25550794024502
                - 197.47876553463456
                - 129.88749619261415
                - 84.30995934027918
                - 54.42627137189643
                - 34.61693841068674
                - 21.227651799259633
                - 14.541795920144304
                - 11.971142354577662
                - 10.440154113210756
                - 9.36162884263046
                - 8.36460973111357
                - 7.434295611395928
                - 6.865472289602322
                - 6.469062078447262
                - 7.192689391807876
                - 7.822610985413973
                - 7.254304055500218
                - 6.6622281584785625
                - 6.586337130869877
                - 6.99591789577338
                - 7.174498433427399
                - 7.507336717762475
                - 8.647960554524929
                - 10.397897993326383
                - 14.348657076156414
                - 20.108682183880997
                - 30.681018055763747
                - 48.37709451817928
                - 74.9788896725704
                - 115.48738093504015
                - 177.468799926689
                - 234.5913234758561
                - 302.8419032932709
                - 407.7722296047897
                - 569.0942841920037
                - 815.8031723804738
                - 1194.9810594310338
                - 1776.2475695342566
                - 2669.220372222939
                - 4040.298559332556
                - 6139.353570947501
                progress:
                - 0.0
                - 0.0
                - 0.0
                - 0.0
                - 0.0
                - 0.0
                - 0.0
                - 0.0
                - 0.0
                - 0.0
                - 0.0
                - 0.0
                - 0.0
                - 0.13593617435778427
                - 1.135936174357786
                - 2.1359361743577843
                - 3.1359361743577843
                - 4.135936174357784
                - 5.135936174357784
                - 6.135936174357788
                - 7.135936174357788
                - 8.135936174357784
                - 9.135936174357784
                - 10.135936174357784
                - 11.135936174357784
                - 12.13593617435778
                - 13.135936174357784
                - 14.135936174357777
                - 15.135936174357784
                - 16.135936174357788
                - 17.135936174357788
                - 18.135936174357777
                - 19.13593617435778
                - 20.135936174357788
                - 21.13593617435778
                - 22.13593617435778
                - 22.512872653203658
                - 22.512872653203658
                - 22.512872653203658
                - 22.512872653203658
                - 22.512872653203658
                - 22.512872653203658
                - 22.512872653203658
                - 22.512872653203658
                - 22.512872653203658
                - 22.512872653203658
                - 22.512872653203658
                - 22.512872653203658
                - 22.512872653203658
                - 22.512872653203658
                hardness:
                - 0.0
                - 0.0
                - 0.0
                - 0.0
                - 0.0
                - 0.0
                - 0.0
                - 0.0
                - 0.0
                - 0.0
                - 0.0
                - 0.0
                - 0.0
                - 0.0
                - 0.0
                - 0.0
                - 0.0
                - 0.0
                - 0.0
                - 0.0
                - 0.0
                - 0.0
                - 0.0
                - 0.0
                - 0.0
                - 0.0
                - 0.0
                - 0.0
                - 0.0
                - 0.0
                - 0.0
                - 0.0
                - 0.0
                - 0.0
                - 0.0
                - 0.0
                - 0.0
                - 0.0
                - 0.0
                - 0.0
                - 0.0
                - 0.0
                - 0.0
                - 0.0
                - 0.0
                - 0.0
                - 0.0
                - 0.0
                - 0.0
                - 0.0
            parameters:
            -   name: smoothing
                value: 2.479508929046725
                min: 0.0
                frozen: true
            -   name: tension
                value: 0.21444805806008008
                min: 0.0
                frozen: true
            -   name: log_norm_0
                value: -5.501162828211554
                error: 9.14808356553005
                frozen: false
            -   name: log_norm_1
                value: -5.616354596017801
                error: 8.479374762822887
                frozen: false
            -   name: log_norm_2
                value: -5.730594734054598
                error: 8.097974730122836
                frozen: false
            -   name: log_norm_3
                value: -5.844539490925398
                error: 7.785069225150058
                frozen: false
            -   name: log_norm_4
                value: -5.957507191158688
                error: 7.475834053218589
                frozen: false
            -   name: log_norm_5
                value: -6.0528103082349345
                error: 7.166783330369327
                frozen: false
            -   name: log_norm_6
                value: -6.098934607340155
                error: 6.871157970092712
                frozen: false
            -   name: log_norm_7
                value: -6.054547670522431
                error: 6.60954547213635
                frozen: false
            -   name: log_norm_8
                value: -5.884834310818333
                error: 4.335491439365871
                frozen: false
            -   name: log_norm_9
                value: -5.577216592260148
                error: 2.8172976902775813
                frozen: false
            -   name: log_norm_10
                value: -5.163929902848037
                error: 1.9066734759459558
                frozen: false
            -   name: log_norm_11
                value: -4.547055132801831
                error: 1.365930831471707
                frozen: false
            -   name: log_norm_12
                value: -3.66982590500676
                error: 1.0246208920555167
                frozen: false
            -   name: log_norm_13
                value: -2.5605123896117514
                error: 0.7948108045256241
                frozen: false
            -   name: log_norm_14
                value: -1.3961688219766895
                error: 0.6538622026234854
                frozen: false
            -   name: log_norm_15
                value: -0.5157066437080962
                error: 0.5798775335823393
                frozen: false
            -   name: log_norm_16
                value: -0.14420277324420266
                error: 0.5529832317170618
                frozen: false
            -   name: log_norm_17
                value: 0.019092101621827135
                error: 0.5520924962610528
                frozen: false
            -   name: log_norm_18
                value: 0.11141404865819214
                error: 0.5569599535546604
                frozen: false
            -   name: log_norm_19
                value: 0.28032889358828045
                error: 0.5481190095317992
                frozen: false
            -   name: log_norm_20
                value: 0.38548240292730557
                error: 0.5024823567044464
                frozen: false
            -   name: log_norm_21
                value: 0.4388360665682826
                error: 0.36756622002604017
                frozen: false
            -   name: log_norm_22
                value: 0.42309477478296437
                frozen: true
            -   name: log_norm_23
                value: 0.3273317247111914
                error: 0.3601344924332886
                frozen: false
            -   name: log_norm_24
                value: 0.19080221017731014
                error: 0.4941094854233603
                frozen: false
            -   name: log_norm_25
                value: 0.15054471572818007
                error: 0.561920936403499
                frozen: false
            -   name: log_norm_26
                value: 0.23254875296412092
                error: 0.5789041191452509
                frozen: false
            -   name: log_norm_27
                value: 0.37025083590333674
                error: 0.5677932443480374
                frozen: false
            -   name: log_norm_28
                value: 0.4456910689080695
                error: 0.545040569627821
                frozen: false
            -   name: log_norm_29
                value: 0.6050533821317592
                error: 0.5237659051815023
                frozen: false
            -   name: log_norm_30
                value: 0.5154980488154068
                error: 0.5266425751390141
                frozen: false
            -   name: log_norm_31
                value: 0.13040027165238804
                error: 0.5516210901701603
                frozen: false
            -   name: log_norm_32
                value: -0.38990721950306956
                error: 0.5832551346423628
                frozen: false
            -   name: log_norm_33
                value: -0.8658358596346785
                error: 0.6013084445688488
                frozen: false
            -   name: log_norm_34
                value: -1.3440760823690692
                error: 0.6425146832190363
                frozen: false
            -   name: log_norm_35
                value: -2.2133149090014803
                error: 0.7419298718588392
                frozen: false
            -   name: log_norm_36
                value: -3.272425934967489
                error: 0.9209289191934249
                frozen: false
            -   name: log_norm_37
                value: -4.206830508822436
                error: 1.202090739131455
                frozen: false
            -   name: log_norm_38
                value: -4.9059102721254755
                error: 1.6533934181419732
                frozen: false
            -   name: log_norm_39
                value: -5.383314457448925
                error: 2.4253780505879217
                frozen: false
            -   name: log_norm_40
                value: -5.730828983659385
                error: 3.737278870158289
                frozen: false
            -   name: log_norm_41
                value: -5.94934104119441
                error: 5.836173334761571
                frozen: false
            -   name: log_norm_42
                value: -6.035493455743991
                error: 6.571221040768358
                frozen: false
            -   name: log_norm_43
                value: -6.021272721515872
                error: 6.846059816179857
                frozen: false
            -   name: log_norm_44
                value: -5.9485048677744246
                error: 7.1392350275891845
                frozen: false
            -   name: log_norm_45
                value: -5.852194766444616
                error: 7.434098289397763
                frozen: false
            -   name: log_norm_46
                value: -5.75501958236937
                error: 7.72318844704863
                frozen: false
            -   name: log_norm_47
                value: -5.667688503402653
                error: 8.012221034164934
                frozen: false
            -   name: log_norm_48
                value: -5.589185222996571
                error: 8.368230859318288
                frozen: false
            -   name: log_norm_49
                value: -5.514951361037489
                error: 9.014774585262208
                frozen: false
        evolution:
            type: SpectralEvolution
            format_version: 4
            n_knots: 50
            periodic: false
            nodes:
                stretch:
                - 0
                - 0
                - 0
                - 0
                - 0
                - 0
                - 0
                - 0
                - 0
                - 0
                - 0
                - 0
                - 0
                - 0
                - 0
                - 0
                - 0
                - 0
                - 0
                - 0
                - 0
                - 0
                - 0
                - 0
                - 0
                - 0
                - 0
                - 0
                - 0
                - 0
                - 0
                - 0
                - 0
                - 0
                - 0
                - 0
                - 0
                - 0
                - 0
                - 0
                - 0
                - 0
                - 0
                - 0
                - 0
                - 0
                - 0
                - 0
                - 0
                - 0
                place:
                - 0.0
                - 0.0
                - 0.0
                - 0.0
                - 0.0
                - 0.0
                - 0.0
                - 0.0
                - 0.0
                - 0.0
                - 0.0
                - 0.0
                - 0.0
                - 0.006038153213576682
                - 0.05045718473409205
                - 0.09487621625460727
                - 0.13929524777512256
                - 0.18371427929563786
                - 0.22813331081615315
                - 0.2725523423366686
                - 0.3169713738571839
                - 0.361390405377699
                - 0.4058094368982143
                - 0.4502284684187296
                - 0.4946474999392449
                - 0.53906653145976
                - 0.5834855629802754
                - 0.6279045945007904
                - 0.672323626021306
                - 0.7167426575418215
                - 0.7611616890623368
                - 0.8055807205828516
                - 0.8499997521033671
                - 0.8944187836238827
                - 0.9388378151443977
                - 0.983256846664913
                - 1.0
                - 1.0
                - 1.0
                - 1.0
                - 1.0
                - 1.0
                - 1.0
                - 1.0
                - 1.0
                - 1.0
                - 1.0
                - 1.0
                - 1.0
                - 1.0
                per_difference:
                - 0.6508560371673318
                - 0.2408115930145659
                - 0.22085809542816515
                - 0.22754077053596122
                - 0.23733411175232988
                - 0.2526880626064626
                - 0.2760105354377549
                - 0.31183288711050805
                - 0.3674645391788358
                - 0.45246121151210533
                - 0.457129245340236
                - 0.45713316708438406
                - 0.45730705625767026
                - 0.45529976384918447
                - 0.4355373203287517
                - 0.44155750681820655
                - 0.47841109013492683
                - 0.4905672719618655
                - 0.49452060735285225
                - 0.4947028558479177
                - 0.4883684291460162
                - 0.48444511402171575
                - 0.4675434218677622
                - 0.5122189384017137
                - 0.5494492936231101
                - 0.5203094112446145
                - 0.4929912964069618
                - 0.4871785876103409
                - 0.49879207664178526
                - 0.4866631610809253
                - 0.47528405055907436
                - 0.47365262243393585
                - 0.4516746640732813
                - 0.4608967154365373
                - 0.4471389350795936
                - 0.4494887746375327
                - 0.45717654778277683
                - 0.45746304407746397
                - 0.45706652022171823
                - 0.45704111055164626
                - 0.3934930806497275
                - 0.3307315857011775
                - 0.29020586437826895
                - 0.2639939441238328
                - 0.24671257654107204
                - 0.23548787500534632
                - 0.22799876098504226
                - 0.22333359237986003
                - 0.24534307139292866
                - 0.6648760132954397
                n_nodes:
                -   - 8
                -   - 4
                -   - 4
            parameters:
            -   name: log_index_change_size
                value: -1.9820546151188827
                frozen: true
            -   name: log_curvature_change_size
                value: -3.9149484306743463
                frozen: true
            -   name: log_drift_size
                value: -2.8154319258862635
                frozen: true
            -   name: log_index_break_size
                value: -0.2876820724517809
                frozen: true
            -   name: index_change_0
                value: 0.3949494151660655
                error: 3.56051629568958
                frozen: false
            -   name: index_change_1
                value: 0.38563986394375566
                error: 3.484107847873057
                frozen: false
            -   name: index_change_2
                value: 0.17452915069421676
                error: 3.4301797504457707
                frozen: false
            -   name: index_change_3
                value: 0.024644012485349552
                error: 3.4030891990887513
                frozen: false
            -   name: index_change_4
                value: -0.09436867375167823
                error: 3.4030749403505065
                frozen: false
            -   name: index_change_5
                value: -0.07612292590551945
                error: 3.4294277092113585
                frozen: false
            -   name: index_change_6
                value: -0.0703801494655479
                error: 3.486345135908969
                frozen: false
            -   name: index_change_7
                value: -0.08625831101448254
                error: 3.5611898923690846
                frozen: false
            -   name: curvature_change_0
                value: 0.10279347265913968
                error: 5.16643520046611
                frozen: false
            -   name: curvature_change_1
                value: 0.057690294690353174
                error: 5.072714170590964
                frozen: false
            -   name: curvature_change_2
                value: 0.0074599213343494826
                error: 5.07270250497923
                frozen: false
            -   name: curvature_change_3
                value: -0.00815349804300731
                error: 5.166484603805538
                frozen: false
            -   name: drift_0
                value: -0.01593158228248608
                error: 0.9978110587383371
                frozen: false
            -   name: drift_1
                value: -0.010545057362117975
                error: 0.9980075758512289
                frozen: false
            -   name: drift_2
                value: 0.016729515604567445
                error: 0.9982057844844657
                frozen: false
            -   name: drift_3
                value: -0.0038650055851866044
                error: 0.9979522733093125
                frozen: false
            -   name: index_break_0
                value: 0.0
                error: 1.0
                frozen: false
            -   name: index_break_1
                value: 0.0
                error: 1.0000000000000004
                frozen: false
            -   name: steady_0
                value: -0.8010972773252298
                error: 0.9777977077854656
                frozen: false
            -   name: steady_1
                value: -0.04222056281656322
                error: 0.9985580027141758
                frozen: false
        parameters:
        -   name: lambda_liv
            value: 51.17013509797977
            unit: s / TeV
            error: 64.02587198702597
            frozen: false
            link: lambda_liv@tbDfV50W
            n_links: 4
        -   name: redshift
            value: 0.3
            min: 0.0003
            frozen: true
        -   name: hardening
            value: 0.06918776017031286
            error: 0.2211347584696407
            min: -1.0
            max: 1.0
            frozen: false
            prior:
                type: GaussianPrior
                parameters:
                -   name: mu
                    value: 0.0
                    unit: ''
                -   name: sigma
                    value: 0.5
                    unit: ''
                weight: 1
-   name: pulsar
    type: SkyModel
    datasets_names:
    - pulsar
    spectral:
        type: PowerLawSpectralModel
        parameters:
        -   name: index
            value: 3.0
        -   name: amplitude
            value: 7.883065755804696e-11
            unit: TeV-1 s-1 cm-2
        -   name: reference
            value: 1.0
            unit: TeV
    temporal:
        type: LIVTemporalModel
        format_version: 4
        reference_time:
            jd1: 2451545.0
            jd2: 0.0
            scale: tt
        order: 1
        lag_model: jp
        cosmology:
            class: FlatLambdaCDM
            name: Bolmont2022
            H0:
                value: 67.4
                unit: km / (Mpc s)
            Om0: 0.315
            Tcmb0:
                value: 0.0
                unit: K
            Neff: 3.04
            Ob0: 0.0
        pivot: 0.4226531078055221 TeV
        template_energy: 0.0 TeV
        template:
            type: GaussianTemplate
            format_version: 4
            reference_time:
                jd1: 2451545.0
                jd2: 0.0
                scale: tt
            parameters:
            -   name: peak
                value: 0.01
                frozen: false
            -   name: width
                value: 0.02
                min: 0.0002
                frozen: false
        evolution: null
        parameters:
        -   name: lambda_liv
            value: 51.17013509797977
            unit: s / TeV
            error: 64.02587198702597
            frozen: false
            link: lambda_liv@tbDfV50W
            n_links: 4
        -   name: distance
            value: 2.0
            unit: kpc
            min: 0.002
            frozen: true
        -   name: hardening
            value: 0.0
            min: -1.0
            max: 1.0
            frozen: true
-   name: nebula
    type: SkyModel
    datasets_names:
    - pulsar
    spectral:
        type: PowerLawSpectralModel
        parameters:
        -   name: index
            value: 2.5
        -   name: amplitude
            value: 5.899705014749262e-10
            unit: TeV-1 s-1 cm-2
        -   name: reference
            value: 1.0
            unit: TeV
-   name: marginal
    type: SkyModel
    datasets_names:
    - marginal
    spectral:
        type: PowerLawSpectralModel
        parameters:
        -   name: index
            value: 2.6
            frozen: true
        -   name: amplitude
            value: 1.0e-09
            unit: 1 / (TeV s cm2)
            frozen: true
        -   name: reference
            value: 1.0
            unit: TeV
    temporal:
        type: LIVTemporalModel
        format_version: 4
        reference_time:
            jd1: 2451545.0
            jd2: 0.0
            scale: tt
        order: 1
        lag_model: jp
        cosmology:
            class: FlatLambdaCDM
            name: Bolmont2022
            H0:
                value: 67.4
                unit: km / (Mpc s)
            Om0: 0.315
            Tcmb0:
                value: 0.0
                unit: K
            Neff: 3.04
            Ob0: 0.0
        pivot: 0.462679723875278 TeV
        template_energy: 0.462679723875278 TeV
        template:
            type: SplineTemplate
            format_version: 4
            reference_time:
                jd1: 2451545.0
                jd2: 0.0
                scale: tt
            knots:
            - -2834.5511300223216
            - -2153.355189732143
            - -1608.3984375
            - -1172.4330357142858
            - -823.6607142857143
            - -544.6428571428571
            - -321.42857142857144
            - -142.85714285714286
            - 0.0
            - 142.85714285714286
            - 285.7142857142857
            - 428.57142857142856
            - 571.4285714285714
            - 714.2857142857143
            - 857.1428571428571
            - 1000.0
            - 1142.857142857143
            - 1321.4285714285716
            - 1544.642857142857
            - 1823.6607142857142
            - 2172.433035714286
            - 2608.3984375
            - 3153.355189732143
            - 3834.5511300223216
            knot_unit: s
            auto_smoothing: true
            sharp_knots: []
            evolves: true
            marginalization:
                dataset: marginal
                start:
                - -1.0848112750192285
                - -1.0848112750192285
                - -1.0848112750192285
                - -1.0848112750192285
                - -1.0848112750192285
                - -1.0848112750192285
                - -1.0848112750192285
                - -1.0848112750192285
                - -1.0848112750192285
                - -0.32971166061684254
                - 0.24083063640630925
                - 0.5440655612800975
                - 0.5313116320326586
                - 0.20407977127029803
                - -0.386170521048832
                - -1.1536622312911158
                - -1.1536622312911158
                - -1.1536622312911158
                - -1.1536622312911158
                - -1.1536622312911158
                - -1.1536622312911158
                - -1.1536622312911158
                - -1.1536622312911158
                - -1.1536622312911158
            parameters:
            -   name: smoothing
                value: 10.0
                min: 0.0
                frozen: true
            -   name: tension
                value: 1.0
                min: 0.0
                frozen: true
            -   name: log_norm_0
                value: -1.0848112750192285
                frozen: false
            -   name: log_norm_1
                value: -1.0848112750192285
                frozen: false
            -   name: log_norm_2
                value: -1.0848112750192285
                frozen: false
            -   name: log_norm_3
                value: -1.0848112750192285
                frozen: false
            -   name: log_norm_4
                value: -1.0848112750192285
                frozen: false
            -   name: log_norm_5
                value: -1.0848112750192285
                frozen: false
            -   name: log_norm_6
                value: -1.0848112750192285
                frozen: false
            -   name: log_norm_7
                value: -1.0848112750192285
                frozen: false
            -   name: log_norm_8
                value: -1.0848112750192285
                frozen: false
            -   name: log_norm_9
                value: -0.32971166061684254
                frozen: false
            -   name: log_norm_10
                value: 0.24083063640630925
                frozen: false
            -   name: log_norm_11
                value: 0.5440655612800975
                frozen: true
            -   name: log_norm_12
                value: 0.5313116320326586
                frozen: false
            -   name: log_norm_13
                value: 0.20407977127029803
                frozen: false
            -   name: log_norm_14
                value: -0.386170521048832
                frozen: false
            -   name: log_norm_15
                value: -1.1536622312911158
                frozen: false
            -   name: log_norm_16
                value: -1.1536622312911158
                frozen: false
            -   name: log_norm_17
                value: -1.1536622312911158
                frozen: false
            -   name: log_norm_18
                value: -1.1536622312911158
                frozen: false
            -   name: log_norm_19
                value: -1.1536622312911158
                frozen: false
            -   name: log_norm_20
                value: -1.1536622312911158
                frozen: false
            -   name: log_norm_21
                value: -1.1536622312911158
                frozen: false
            -   name: log_norm_22
                value: -1.1536622312911158
                frozen: false
            -   name: log_norm_23
                value: -1.1536622312911158
                frozen: false
        evolution:
            type: SpectralEvolution
            format_version: 4
            n_knots: 24
            periodic: false
            parameters:
            -   name: log_index_change_size
                value: -1.8971199848858813
                frozen: true
            -   name: log_curvature_change_size
                value: -3.912023005428146
                frozen: true
            -   name: log_drift_size
                value: -2.8134107167600364
                frozen: true
            -   name: log_index_break_size
                value: -0.2876820724517809
                frozen: true
            -   name: index_change_0
                value: 0.0
                frozen: false
            -   name: index_change_1
                value: 0.0
                frozen: false
            -   name: index_change_2
                value: 0.0
                frozen: false
            -   name: index_change_3
                value: 0.0
                frozen: false
            -   name: index_change_4
                value: 0.0
                frozen: false
            -   name: index_change_5
                value: 0.0
                frozen: false
            -   name: index_change_6
                value: 0.0
                frozen: false
            -   name: index_change_7
                value: 0.0
                frozen: false
            -   name: index_change_8
                value: 0.0
                frozen: false
            -   name: index_change_9
                value: 0.0
                frozen: false
            -   name: index_change_10
                value: 0.0
                frozen: false
            -   name: index_change_11
                value: 0.0
                frozen: false
            -   name: curvature_change_0
                value: 0.0
                frozen: false
            -   name: curvature_change_1
                value: 0.0
                frozen: false
            -   name: curvature_change_2
                value: 0.0
                frozen: false
            -   name: curvature_change_3
                value: 0.0
                frozen: false
            -   name: curvature_change_4
                value: 0.0
                frozen: false
            -   name: curvature_change_5
                value: 0.0
                frozen: false
            -   name: drift_0
                value: 0.0
                frozen: false
            -   name: drift_1
                value: 0.0
                frozen: false
            -   name: drift_2
                value: 0.0
                frozen: false
            -   name: drift_3
                value: 0.0
                frozen: false
            -   name: drift_4
                value: 0.0
                frozen: false
            -   name: drift_5
                value: 0.0
                frozen: false
            -   name: drift_6
                value: 0.0
                frozen: false
            -   name: drift_7
                value: 0.0
                frozen: false
            -   name: drift_8
                value: 0.0
                frozen: false
            -   name: drift_9
                value: 0.0
                frozen: false
            -   name: drift_10
                value: 0.0
                frozen: false
            -   name: drift_11
                value: 0.0
                frozen: false
            -   name: index_break_0
                value: 0.0
                frozen: false
            -   name: index_break_1
                value: 0.0
                frozen: false
        parameters:
        -   name: lambda_liv
            value: 51.17013509797977
            unit: s / TeV
            error: 64.02587198702597
            frozen: false
            link: lambda_liv@tbDfV50W
            n_links: 4
        -   name: redshift
            value: 0.1
            min: 0.0001
            frozen: true
        -   name: hardening
            value: 0.0
            min: -1.0
            max: 1.0
            frozen: false
            prior:
                type: GaussianPrior
                parameters:
                -   name: mu
                    value: 0.0
                    unit: ''
                -   name: sigma
                    value: 0.5
                    unit: ''
                weight: 1
metadata:
    creator: Gammapy 2.1
    date: '2026-12-25T04:48:00.277638'
    origin: null
checksum: 5a9743907751cc0a24eaf60b57b3b3e6
