components:
-   name: flare
    type: SkyModel
    datasets_names:
    - flare
    spectral:
        type: PowerLawSpectralModel
        parameters:
        -   name: index
            value: 3.340782179539397
            error: 0.2146376440929052
        -   name: amplitude
            value: 1.1576954289168254e-10
            unit: TeV-1 s-1 cm-2
            error: 3.5060537178233446e-11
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
                    value: 476.8832332668135
                    unit: s
                    error: 17.52400727592795
                    frozen: false
                -   name: rise
                    value: 53.607395302327895
                    unit: s
                    error: 12.219360507948165
                    min: 0.6
                    frozen: false
                -   name: decay
                    value: 64.51033501850817
                    unit: s
                    error: 12.408756707702423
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
            value: 40.723449560576675
            unit: s / TeV
            error: 66.8712006967186
            frozen: false
            link: lambda_liv@wkZLkV-b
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
        value: 1.0217913956340439
        error: 0.09459697062508042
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
                value: 2.4793555533457963
                min: 0.0
                frozen: true
            -   name: tension
                value: 0.21448438664520666
                min: 0.0
                frozen: true
            -   name: log_norm_0
                value: -5.4529515140626295
                error: 9.147523806362996
                frozen: false
            -   name: log_norm_1
                value: -5.568982208676986
                error: 8.478859225172837
                frozen: false
            -   name: log_norm_2
                value: -5.6838469120372475
                error: 8.097465338172933
                frozen: false
            -   name: log_norm_3
                value: -5.798115796557624
                error: 7.784549783742661
                frozen: false
            -   name: log_norm_4
                value: -5.9111877885454405
                error: 7.47530559989798
                frozen: false
            -   name: log_norm_5
                value: -6.006478461956604
                error: 7.166256331536239
                frozen: false
            -   name: log_norm_6
                value: -6.0526187599483094
                error: 6.870655101328661
                frozen: false
            -   name: log_norm_7
                value: -6.008456557249101
                error: 6.609106732160961
                frozen: false
            -   name: log_norm_8
                value: -5.849680555975356
                error: 4.335100538708868
                frozen: false
            -   name: log_norm_9
                value: -5.5502047954458185
                error: 2.8172941388622887
                frozen: false
            -   name: log_norm_10
                value: -5.142944644178856
                error: 1.907463594462957
                frozen: false
            -   name: log_norm_11
                value: -4.531660531163931
                error: 1.3679158718884987
                frozen: false
            -   name: log_norm_12
                value: -3.662053575466966
                error: 1.0278619982968265
                frozen: false
            -   name: log_norm_13
                value: -2.5651513287696592
                error: 0.799013420129347
                frozen: false
            -   name: log_norm_14
                value: -1.4186561255050507
                error: 0.6587192621456953
                frozen: false
            -   name: log_norm_15
                value: -0.5489950895003229
                error: 0.585562765238081
                frozen: false
            -   name: log_norm_16
                value: -0.17674221451356426
                error: 0.5594809560172348
                frozen: false
            -   name: log_norm_17
                value: 0.002054380942935828
                error: 0.5568396963235692
                frozen: false
            -   name: log_norm_18
                value: 0.18151793200586755
                error: 0.555624052123253
                frozen: false
            -   name: log_norm_19
                value: 0.3483801407683093
                error: 0.5440202375464493
                frozen: false
            -   name: log_norm_20
                value: 0.4081015810969266
                error: 0.49973184157309675
                frozen: false
            -   name: log_norm_21
                value: 0.43371229528190697
                error: 0.36674421465890844
                frozen: false
            -   name: log_norm_22
                value: 0.42309477478296437
                frozen: true
            -   name: log_norm_23
                value: 0.3524480333992853
                error: 0.3596327205795092
                frozen: false
            -   name: log_norm_24
                value: 0.23161675552809913
                error: 0.49290971258955235
                frozen: false
            -   name: log_norm_25
                value: 0.18372374797980756
                error: 0.5598647252623096
                frozen: false
            -   name: log_norm_26
                value: 0.2560873885438094
                error: 0.576122923283315
                frozen: false
            -   name: log_norm_27
                value: 0.36629569708352
                error: 0.566195219663371
                frozen: false
            -   name: log_norm_28
                value: 0.40770818636122297
                error: 0.5470526516511057
                frozen: false
            -   name: log_norm_29
                value: 0.5482344393036385
                error: 0.527794146410241
                frozen: false
            -   name: log_norm_30
                value: 0.5356285280602489
                error: 0.5256672773473475
                frozen: false
            -   name: log_norm_31
                value: 0.20101613294921009
                error: 0.5489183958263341
                frozen: false
            -   name: log_norm_32
                value: -0.3298489751816164
                error: 0.5821694230706558
                frozen: false
            -   name: log_norm_33
                value: -0.8317194697936942
                error: 0.6012564414440359
                frozen: false
            -   name: log_norm_34
                value: -1.3275209129134748
                error: 0.6426628043691601
                frozen: false
            -   name: log_norm_35
                value: -2.198544137162272
                error: 0.7417975502482322
                frozen: false
            -   name: log_norm_36
                value: -3.258803904622579
                error: 0.9207221921870514
                frozen: false
            -   name: log_norm_37
                value: -4.194265852611049
                error: 1.2021613867514636
                frozen: false
            -   name: log_norm_38
                value: -4.895011233125449
                error: 1.6539558061261275
                frozen: false
            -   name: log_norm_39
                value: -5.375572393019427
                error: 2.426429967888855
                frozen: false
            -   name: log_norm_40
                value: -5.728638342131809
                error: 3.738743663867032
                frozen: false
            -   name: log_norm_41
                value: -5.956366837764592
                error: 5.838020634058495
                frozen: false
            -   name: log_norm_42
                value: -6.044841174225142
                error: 6.5731378785520835
                frozen: false
            -   name: log_norm_43
                value: -6.030759194511431
                error: 6.847913871401332
                frozen: false
            -   name: log_norm_44
                value: -5.958375688998605
                error: 7.141002803545992
                frozen: false
            -   name: log_norm_45
                value: -5.862647518139356
                error: 7.435782307042874
                frozen: false
            -   name: log_norm_46
                value: -5.766230725482204
                error: 7.72480508563489
                frozen: false
            -   name: log_norm_47
                value: -5.679852593957825
                error: 8.013787951288133
                frozen: false
            -   name: log_norm_48
                value: -5.602578075189464
                error: 8.369737525481135
                frozen: false
            -   name: log_norm_49
                value: -5.529780029115997
                error: 9.016135074934533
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
                value: -1.8921490915829577
                frozen: true
            -   name: log_curvature_change_size
                value: -3.9121506407084796
                frozen: true
            -   name: log_drift_size
                value: -1.2490246036679349
                frozen: true
            -   name: log_index_break_size
                value: -0.2876820724517809
                frozen: true
            -   name: index_change_0
                value: 0.029768666372113135
                error: 0.6842923338477258
                frozen: false
            -   name: index_change_1
                value: 0.057362828184617035
                error: 0.6022386743329391
                frozen: false
            -   name: index_change_2
                value: 0.019063506533476722
                error: 0.5888681907138734
                frozen: false
            -   name: index_change_3
                value: -0.024600250574059183
                error: 0.5864466605075376
                frozen: false
            -   name: index_change_4
                value: -0.05888076065661239
                error: 0.586629731157265
                frozen: false
            -   name: index_change_5
                value: -0.02935344579400157
                error: 0.5880189432581543
                frozen: false
            -   name: index_change_6
                value: 0.013256267959413374
                error: 0.6039156939582684
                frozen: false
            -   name: index_change_7
                value: -0.0017214116169185275
                error: 0.6843013503128754
                frozen: false
            -   name: curvature_change_0
                value: 0.004289399324497235
                error: 0.5581385840008418
                frozen: false
            -   name: curvature_change_1
                value: 0.003868761297612525
                error: 0.5245389008102865
                frozen: false
            -   name: curvature_change_2
                value: -0.005406250164292468
                error: 0.5245329296037636
                frozen: false
            -   name: curvature_change_3
                value: -0.002175773903912062
                error: 0.5581524299864572
                frozen: false
            -   name: drift_0
                value: -0.05487452559135655
                error: 0.9537393048581972
                frozen: false
            -   name: drift_1
                value: -0.06966111638847602
                error: 0.9567676107573403
                frozen: false
            -   name: drift_2
                value: 0.10272003257887592
                error: 0.9609080744392323
                frozen: false
            -   name: drift_3
                value: 0.006707409565622406
                error: 0.9575242259993612
                frozen: false
            -   name: index_break_0
                value: 0.0
                error: 1.0000000000000002
                frozen: false
            -   name: index_break_1
                value: 0.0
                error: 1.0000000000000002
                frozen: false
            -   name: steady_0
                value: -0.7964727559025229
                error: 0.9777449182273604
                frozen: false
            -   name: steady_1
                value: -0.042892327527475856
                error: 0.9985019054432395
                frozen: false
        parameters:
        -   name: lambda_liv
            value: 40.723449560576675
            unit: s / TeV
            error: 66.8712006967186
            frozen: false
            link: lambda_liv@wkZLkV-b
            n_links: 4
        -   name: redshift
            value: 0.3
            min: 0.0003
            frozen: true
        -   name: hardening
            value: 0.08003653755245078
            error: 0.2221887493586716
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
            value: 40.723449560576675
            unit: s / TeV
            error: 66.8712006967186
            frozen: false
            link: lambda_liv@wkZLkV-b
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
                value: -1.2039728043259361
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
            value: 40.723449560576675
            unit: s / TeV
            error: 66.8712006967186
            frozen: false
            link: lambda_liv@wkZLkV-b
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
    date: '2026-12-25T04:26:43.989318'
    origin: null
checksum: e4e0c73057a821f06b1abfd4439501c5
