components:
-   name: flare
    type: SkyModel
    datasets_names:
    - flare
    spectral:
        type: PowerLawSpectralModel
        parameters:
        -   name: index
            value: 3.3407040146448197
            error: 0.21466603096921325
        -   name: amplitude
            value: 1.1557617032937082e-10
            unit: TeV-1 s-1 cm-2
            error: 3.501892961801674e-11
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
                    value: 477.04752381712603
                    unit: s
                    error: 17.380183148099352
                    frozen: false
                -   name: rise
                    value: 53.62013865697922
                    unit: s
                    error: 12.224520918944663
                    min: 0.6
                    frozen: false
                -   name: decay
                    value: 64.5406658657062
                    unit: s
                    error: 12.41587787493885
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
            value: 36.76407591163846
            unit: s / TeV
            error: 52.49599021041608
            frozen: false
            link: lambda_liv@IYGaufdm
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
        value: 1.0211958997838921
        error: 0.0945991265141848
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
                value: 2.4793630116106047
                min: 0.0
                frozen: true
            -   name: tension
                value: 0.21445893922573578
                min: 0.0
                frozen: true
            -   name: log_norm_0
                value: -5.431888626585104
                error: 9.146658099397744
                frozen: false
            -   name: log_norm_1
                value: -5.548446702877589
                error: 8.477919252215404
                frozen: false
            -   name: log_norm_2
                value: -5.663722801668525
                error: 8.096503552108283
                frozen: false
            -   name: log_norm_3
                value: -5.778239776953326
                error: 7.783570523423024
                frozen: false
            -   name: log_norm_4
                value: -5.891433849729868
                error: 7.47430224587669
                frozen: false
            -   name: log_norm_5
                value: -5.9867541045872725
                error: 7.1652312864262
                frozen: false
            -   name: log_norm_6
                value: -6.032873095829135
                error: 6.869631105706666
                frozen: false
            -   name: log_norm_7
                value: -5.988691439617969
                error: 6.608135181926042
                frozen: false
            -   name: log_norm_8
                value: -5.835396620120829
                error: 4.334256986849516
                frozen: false
            -   name: log_norm_9
                value: -5.539792507614611
                error: 2.8165742471855775
                frozen: false
            -   name: log_norm_10
                value: -5.135209019587975
                error: 1.9068338227145936
                frozen: false
            -   name: log_norm_11
                value: -4.5260034930871855
                error: 1.367276689921067
                frozen: false
            -   name: log_norm_12
                value: -3.6584534588265027
                error: 1.026848659550623
                frozen: false
            -   name: log_norm_13
                value: -2.564124565935795
                error: 0.7969598141814508
                frozen: false
            -   name: log_norm_14
                value: -1.4209661310588395
                error: 0.655095192253829
                frozen: false
            -   name: log_norm_15
                value: -0.5530263987219184
                error: 0.5810725579618156
                frozen: false
            -   name: log_norm_16
                value: -0.18066050734059805
                error: 0.5562022564925417
                frozen: false
            -   name: log_norm_17
                value: -0.019596082527013597
                error: 0.5558944963842589
                frozen: false
            -   name: log_norm_18
                value: 0.16343396308107827
                error: 0.5551479305866442
                frozen: false
            -   name: log_norm_19
                value: 0.37765546548740186
                error: 0.5416760247803
                frozen: false
            -   name: log_norm_20
                value: 0.43402972664940276
                error: 0.49753972556968296
                frozen: false
            -   name: log_norm_21
                value: 0.44256013134945976
                error: 0.365925478944863
                frozen: false
            -   name: log_norm_22
                value: 0.42309477478296437
                frozen: true
            -   name: log_norm_23
                value: 0.35452340377109676
                error: 0.359241083284387
                frozen: false
            -   name: log_norm_24
                value: 0.24692042452066165
                error: 0.49216234172109397
                frozen: false
            -   name: log_norm_25
                value: 0.2003134919381971
                error: 0.5585431495890344
                frozen: false
            -   name: log_norm_26
                value: 0.2711644065608189
                error: 0.5735963882343987
                frozen: false
            -   name: log_norm_27
                value: 0.37171269204629476
                error: 0.5632201418297608
                frozen: false
            -   name: log_norm_28
                value: 0.39810750221186464
                error: 0.5458241632403683
                frozen: false
            -   name: log_norm_29
                value: 0.524164468119263
                error: 0.5295034696839114
                frozen: false
            -   name: log_norm_30
                value: 0.5249831158973787
                error: 0.5253749183223296
                frozen: false
            -   name: log_norm_31
                value: 0.22866641938025106
                error: 0.542396704818652
                frozen: false
            -   name: log_norm_32
                value: -0.2966400830981286
                error: 0.5745722974667253
                frozen: false
            -   name: log_norm_33
                value: -0.8106108731867187
                error: 0.5964434053417726
                frozen: false
            -   name: log_norm_34
                value: -1.3168209001578217
                error: 0.6403078869376515
                frozen: false
            -   name: log_norm_35
                value: -2.1907339520613576
                error: 0.7406971149912394
                frozen: false
            -   name: log_norm_36
                value: -3.252739107873601
                error: 0.9203591408936362
                frozen: false
            -   name: log_norm_37
                value: -4.189666255856228
                error: 1.202449637619325
                frozen: false
            -   name: log_norm_38
                value: -4.892092331062962
                error: 1.6548527143812972
                frozen: false
            -   name: log_norm_39
                value: -5.375009481167591
                error: 2.4277484457382825
                frozen: false
            -   name: log_norm_40
                value: -5.731573103302228
                error: 3.7402659475831594
                frozen: false
            -   name: log_norm_41
                value: -5.964564799864709
                error: 5.839585960308432
                frozen: false
            -   name: log_norm_42
                value: -6.054491311595317
                error: 6.574681785745027
                frozen: false
            -   name: log_norm_43
                value: -6.040562354207592
                error: 6.849386270180918
                frozen: false
            -   name: log_norm_44
                value: -5.96836243638381
                error: 7.142375134354824
                frozen: false
            -   name: log_norm_45
                value: -5.872869409909674
                error: 7.437048394273056
                frozen: false
            -   name: log_norm_46
                value: -5.776760039390144
                error: 7.725969251825098
                frozen: false
            -   name: log_norm_47
                value: -5.690787215597573
                error: 8.014857223845308
                frozen: false
            -   name: log_norm_48
                value: -5.6140593355339465
                error: 8.370717726583408
                frozen: false
            -   name: log_norm_49
                value: -5.541913022832094
                error: 9.017035920561938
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
                value: -1.8921917196065279
                frozen: true
            -   name: log_curvature_change_size
                value: -3.9121512467854562
                frozen: true
            -   name: log_drift_size
                value: -2.8154249953007526
                frozen: true
            -   name: log_index_break_size
                value: -0.2876820724517809
                frozen: true
            -   name: index_change_0
                value: 0.023635869513063682
                error: 0.6834883922727731
                frozen: false
            -   name: index_change_1
                value: 0.04624927385241842
                error: 0.6007336540354802
                frozen: false
            -   name: index_change_2
                value: 0.026962069943203503
                error: 0.5883262349731173
                frozen: false
            -   name: index_change_3
                value: -0.02322711370717876
                error: 0.5864278406038063
                frozen: false
            -   name: index_change_4
                value: -0.057228644641800094
                error: 0.5866002699338485
                frozen: false
            -   name: index_change_5
                value: -0.03319229294506999
                error: 0.5877000422102001
                frozen: false
            -   name: index_change_6
                value: 0.019825054357417757
                error: 0.601821263881756
                frozen: false
            -   name: index_change_7
                value: 0.0018943726483907199
                error: 0.6835422067690937
                frozen: false
            -   name: curvature_change_0
                value: 0.0028923018325377756
                error: 0.5581118687947406
                frozen: false
            -   name: curvature_change_1
                value: 0.004843433096596606
                error: 0.5245288298277977
                frozen: false
            -   name: curvature_change_2
                value: -0.00548620809838003
                error: 0.524525507676377
                frozen: false
            -   name: curvature_change_3
                value: -0.0016730398745587185
                error: 0.5581211467642911
                frozen: false
            -   name: drift_0
                value: -0.008788843669501558
                error: 0.9977220260513807
                frozen: false
            -   name: drift_1
                value: -0.014272781425679767
                error: 0.9979867532474593
                frozen: false
            -   name: drift_2
                value: 0.02326748090037157
                error: 0.9980600909161277
                frozen: false
            -   name: drift_3
                value: 0.004503562641360134
                error: 0.9978633156498753
                frozen: false
            -   name: index_break_0
                value: 0.0
                error: 0.9999999999999998
                frozen: false
            -   name: index_break_1
                value: 0.0
                error: 1.0
                frozen: false
            -   name: steady_0
                value: -0.7957278273482395
                error: 0.9778063049744725
                frozen: false
            -   name: steady_1
                value: -0.04296873277693774
                error: 0.9984846142098103
                frozen: false
        parameters:
        -   name: lambda_liv
            value: 36.76407591163846
            unit: s / TeV
            error: 52.49599021041608
            frozen: false
            link: lambda_liv@IYGaufdm
            n_links: 4
        -   name: redshift
            value: 0.3
            min: 0.0003
            frozen: true
        -   name: hardening
            value: 0.08614434357744552
            error: 0.22224575719280745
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
            value: 36.76407591163846
            unit: s / TeV
            error: 52.49599021041608
            frozen: false
            link: lambda_liv@IYGaufdm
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
            value: 36.76407591163846
            unit: s / TeV
            error: 52.49599021041608
            frozen: false
            link: lambda_liv@IYGaufdm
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
    date: '2026-12-25T04:44:20.989872'
    origin: null
checksum: 60e1038955677f1d6cbf3ce88b0a9f89
